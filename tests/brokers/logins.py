"""Each gateway logs in under its id, and is allowed only its own topics. The operator is allowed all."""

OPERATOR = "operator"


def password(user):
    return f"{user}-secret"


def login(user):
    return {"username": user, "password": password(user)}
