"""Logins in the admin. Whoever edits one can become anyone, so only superusers may."""

from typing import Any

from allauth.account.models import EmailAddress
from allauth.mfa.models import Authenticator
from django.contrib import admin
from django.contrib.auth.admin import GroupAdmin, UserAdmin
from django.contrib.auth.forms import UserChangeForm
from django.contrib.auth.models import Group
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.db.models import Exists, OuterRef, QuerySet
from django.forms import BaseModelFormSet, CheckboxSelectMultiple, ModelForm, ModelMultipleChoiceField
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.decorators.cache import never_cache

from billing.logins.models import User
from billing.models import AccountAccess
from billing.roles import purpose_of
from billing.services.common import audit
from billing.services.customers.logins import remove_second_factor


@never_cache
def sign_in_elsewhere(request: HttpRequest, extra_context: Any = None) -> HttpResponse:
    """The admin's own form would check a password with no rate limit and no second factor."""
    if not request.user.is_authenticated:
        return redirect_to_login(request.GET.get("next") or "/admin/")
    if not request.user.is_staff:
        raise PermissionDenied
    return redirect("admin:index")


def change_password_elsewhere(request: HttpRequest, extra_context: Any = None) -> HttpResponse:
    return redirect("account_change_password")


admin.site.login = sign_in_elsewhere  # type: ignore[method-assign]
admin.site.password_change = change_password_elsewhere  # type: ignore[method-assign,assignment]


class ForSuperusers:
    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return request.user.is_superuser

    has_module_permission = has_add_permission = has_view_permission
    has_change_permission = has_delete_permission = has_view_permission


class AccessInline(admin.TabularInline):
    model = AccountAccess
    raw_id_fields = ["account"]
    extra = 0


class RoleFilter(admin.RelatedFieldListFilter):
    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.title = "role"


class RolesField(ModelMultipleChoiceField):
    def label_from_instance(self, obj: Group) -> str:
        return f"{obj.name}. {purpose_of(obj)}"


class LoginForm(UserChangeForm):
    class Meta:
        model = User
        fields = ["email"]

    def clean(self) -> dict[str, Any] | None:
        data = self.cleaned_data
        if "is_staff" in self.changed_data and not data["is_staff"] and data.get("groups"):
            self.add_error("is_staff", "Whoever has a role is staff. Uncheck their roles too.")
        return super().clean()


class LoginAdmin(ForSuperusers, UserAdmin):
    form = LoginForm
    filter_horizontal = ["user_permissions"]
    list_filter = ["is_staff", "is_superuser", "is_active", ("groups", RoleFilter)]
    ordering = ["email"]
    search_fields = ["email", "name", "=accesses__account__number"]
    list_display = ["email", "name", "is_staff", "is_active", "second_factor", "last_login"]
    readonly_fields = ["last_login", "date_joined"]
    actions = ["remove_second_factors"]
    inlines = [AccessInline]
    fieldsets = [
        (None, {"fields": ["email", "name", "password", "is_active"]}),
        ("Staff", {"fields": ["groups", "is_staff", "is_superuser"]}),
        ("Single rights, beyond their roles", {"fields": ["user_permissions"], "classes": ["collapse"]}),
        ("Dates", {"fields": ["last_login", "date_joined"]}),
    ]
    add_fieldsets = [
        (None, {"fields": ["email", "name", "usable_password", "password1", "password2"]}),
        ("Staff", {"fields": ["groups", "is_staff"]}),
    ]

    def formfield_for_manytomany(self, db_field: Any, request: HttpRequest, **options: Any) -> Any:
        if db_field.name != "groups":
            return super().formfield_for_manytomany(db_field, request, **options)
        roles = Group.objects.order_by("name")
        hint = "A role makes its user staff. A customer has none."
        return RolesField(roles, label="Roles", required=False, widget=CheckboxSelectMultiple, help_text=hint)

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        apps = Authenticator.objects.filter(user=OuterRef("pk"), type=Authenticator.Type.TOTP)
        return super().get_queryset(request).annotate(has_second_factor=Exists(apps))

    def get_readonly_fields(self, request: HttpRequest, obj: User | None = None) -> list[str]:
        # So that the last administrator cannot lock everyone out.
        own = ["is_active", "is_staff", "is_superuser"] if obj == request.user else []
        return [*self.readonly_fields, *own]

    @admin.display(boolean=True)
    def second_factor(self, user: Any) -> bool:
        return user.has_second_factor

    @admin.action(description="Remove the second factor (for a lost phone)", permissions=["change"])
    def remove_second_factors(self, request: Any, users: QuerySet[User]) -> None:
        removed = sum(remove_second_factor(user, actor=request.user) for user in users)
        self.message_user(request, f"Second factors removed: {removed}.")

    def save_model(self, request: Any, obj: User, form: ModelForm, change: bool) -> None:
        if "groups" in form.changed_data and "is_staff" not in form.changed_data:
            has_rights = obj.is_staff and (obj.is_superuser or form.cleaned_data.get("user_permissions"))
            obj.is_staff = bool(form.cleaned_data["groups"] or has_rights)
        super().save_model(request, obj, form, change)
        if "email" in form.changed_data:
            # The old address must stop working for sign-in and for a reset.
            EmailAddress.objects.filter(user=obj).delete()
        if form.changed_data:
            what = f"changed: {', '.join(form.changed_data)}" if change else "created"
            audit.record("login.saved", f"Login {obj} {what}", actor=request.user)

    def save_formset(self, request: Any, form: ModelForm, formset: BaseModelFormSet, change: bool) -> None:
        super().save_formset(request, form, formset, change)
        saved = [*formset.new_objects, *(access for access, _ in formset.changed_objects)]
        for action, accesses in (("granted", saved), ("withdrawn", formset.deleted_objects)):
            for access in accesses:
                audit.record(
                    f"access.{action}",
                    f"Access {action}: {access}",
                    actor=request.user,
                    account_id=access.account_id,
                )


class RoleAdmin(ForSuperusers, GroupAdmin):
    list_display = ["name", "may_do"]

    @admin.display(description="what it may do")
    def may_do(self, role: Group) -> str:
        return purpose_of(role)


def _replace_library_pages() -> None:
    # Importing registers them. They show second factors' secrets, and can mark any address as verified.
    import allauth.account.admin
    import allauth.mfa.admin  # noqa: F401

    admin.site.unregister([EmailAddress, Authenticator, Group])
    admin.site.register(User, LoginAdmin)
    # A model of our own would move the page, whose address is released.
    Group._meta.verbose_name = "role"
    Group._meta.verbose_name_plural = "roles"
    admin.site.register(Group, RoleAdmin)


_replace_library_pages()
