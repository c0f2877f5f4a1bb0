"""A token for Amazon MSK, signed with whatever credentials AWS's libraries find."""

from schemas.errors import WearcastError
from stream_app.kafka.tokens.renewal import NoTokenError, Token

# A signature holds for 15 minutes, but no longer than the credentials behind it, whose end the signer does not tell.
_LIFE_SECONDS = 120


class AwsSigner:
    def __init__(self, region: str) -> None:
        try:
            from aws_msk_iam_sasl_signer.MSKAuthTokenProvider import generate_auth_token
        except ImportError:
            remedy = "Run `pip install aws-msk-iam-sasl-signer-python` (wearcast's extra [aws])."
            raise WearcastError(f"AWS_MSK_IAM needs AWS's signer. {remedy}") from None
        self._region, self._sign = region, generate_auth_token

    def fetch(self) -> Token:
        try:
            return Token(self._sign(self._region)[0], _LIFE_SECONDS)
        except Exception as error:  # each source of credentials has its own errors, whose text may quote a secret
            # Where there are none at all, the signer trips over None.
            cause = "none were found" if isinstance(error, AttributeError) else type(error).__name__
            raise NoTokenError(
                f"Cannot sign in to Kafka with AWS's credentials: {cause}. Give this machine a role, or set "
                "AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.",
                may_pass=cause.endswith(("ConnectionError", "TimeoutError", "RetrievalError")),
            ) from None
