"""The .env file beside docker-compose.yml. `python3 -m deploy.env_file` fills it with secrets."""

import os
import re
import secrets
from pathlib import Path

ROOT = Path(__file__).parents[1]
COMPOSE_FILE = ROOT / "docker-compose.yml"
ENV_FILE = ROOT / ".env"


def read_env(path: Path) -> dict[str, str]:
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    pairs = (line.partition("=") for line in lines if not line.lstrip().startswith("#"))
    return {name.strip(): value.strip().strip("\"'") for name, is_set, value in pairs if is_set}


def new_secrets() -> dict[str, str]:
    """One for each variable that the Compose file insists on."""
    required = re.findall(r"\$\{(\w+):\?", COMPOSE_FILE.read_text(encoding="utf-8"))
    return {name: secrets.token_hex(24) for name in required}


def complete_env(path: Path = ENV_FILE) -> dict[str, str]:
    """Add the secrets that are missing, in a file that only its owner can read."""
    present = read_env(path)
    if missing := {name: value for name, value in new_secrets().items() if not present.get(name)}:
        with open(path, "a", encoding="utf-8", opener=lambda p, f: os.open(p, f, 0o600)) as file:
            file.write("\n" + "".join(f"{name}={value}\n" for name, value in missing.items()))
    return read_env(path)


if __name__ == "__main__":
    complete_env()
    print(f"The secrets are in {ENV_FILE}")
