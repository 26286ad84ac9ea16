"""Signing up, signing in and second factors."""

LOGIN_APPS = ["allauth", "allauth.account", "allauth.mfa"]
LOGIN_MIDDLEWARE = [
    "allauth.account.middleware.AccountMiddleware",
    "billing.signin.second_factor.SecondFactorMiddleware",
]

AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {
        "NAME": "django.contrib.auth.password_validation.MinimumLengthValidator",
        "OPTIONS": {"min_length": 10},
    },
    {"NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator"},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.NumericPasswordValidator"},
]
LOGIN_URL = "account_login"
LOGIN_REDIRECT_URL = "/"
LOGOUT_REDIRECT_URL = "account_login"
PASSWORD_RESET_TIMEOUT = 3 * 3600
# Not read from the environment: only tests switch it off.
STAFF_NEED_SECOND_FACTOR = True

ACCOUNT_ADAPTER = "billing.signin.adapters.AccountAdapter"
ACCOUNT_FORMS = {"signup": "billing.signin.forms.SignupForm"}
ACCOUNT_LOGIN_METHODS = {"email"}
ACCOUNT_SIGNUP_FIELDS = ["email*", "password1*"]
ACCOUNT_USER_MODEL_USERNAME_FIELD = None
ACCOUNT_EMAIL_VERIFICATION = "mandatory"
ACCOUNT_LOGIN_ON_EMAIL_CONFIRMATION = True
ACCOUNT_LOGIN_BY_CODE_ENABLED = True
ACCOUNT_LOGIN_BY_CODE_TIMEOUT = 600
ACCOUNT_CHANGE_EMAIL = True
ACCOUNT_EMAIL_NOTIFICATIONS = True
ACCOUNT_REAUTHENTICATION_REQUIRED = True
# Not a mailed code, which would let a mailbox stand in for the password.
ACCOUNT_REAUTHENTICATION_METHODS = {"password", "mfa"}
ACCOUNT_RATE_LIMITS = {
    "login_failed": "10/m/ip,5/5m/key,50/d/key",
    "reset_password": "20/m/ip,5/h/key",
    "request_login_code": "20/m/ip,5/h/key",
    # Wrong tries at the code on a statement.
    "claim_account": "20/h/ip",
    "invite": "20/d/user",
    "find_account": "20/h/ip,10/h/key",
    "start_payment": "30/h/ip,10/h/key",
    "start_service": "5/h/ip,20/d/ip",
    "start_autopay": "10/h/user",
}

MFA_ADAPTER = "billing.signin.adapters.SecondFactorAdapter"
MFA_SUPPORTED_TYPES = ["totp", "recovery_codes"]
# Accepts the code before and after, for a phone whose clock has drifted.
MFA_TOTP_TOLERANCE = 1
# No login is unverified; this lets one with a second factor change its address.
MFA_ALLOW_UNVERIFIED_EMAIL = True
