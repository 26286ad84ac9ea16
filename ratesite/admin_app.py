from django.contrib.admin import apps


class SetupConfig(apps.AdminConfig):
    default_site = "billing.web.setup_site.SetupSite"
