"""Base images made with debootstrap, for a machine that can pull none. They are made once."""

import subprocess
import tempfile
from pathlib import Path

PYTHON = "tieline-test-python:bookworm"
POSTGRES = "tieline-test-postgres:bookworm-2"

POSTGRES_START = """\
#!/bin/sh -e
# As much of the official image's start-up as docker-compose.postgres.yml relies on.
# As in postgres:18, the data are not in /var/lib/postgresql/data unless PGDATA says so.
export PGDATA=${PGDATA:-/var/lib/postgresql/18/docker} PATH=/usr/lib/postgresql/15/bin:$PATH
if [ ! -e $PGDATA/PG_VERSION ]; then
    initdb --no-sync --encoding=UTF8 --username="$POSTGRES_USER" --auth="$POSTGRES_HOST_AUTH_METHOD"
    echo "CREATE DATABASE $POSTGRES_USER" | postgres --single postgres
fi
exec postgres
"""


def make_missing():
    if all(_exists(image) for image in (PYTHON, POSTGRES)):
        return
    with tempfile.TemporaryDirectory(prefix="tieline-root-") as folder:
        root = Path(folder) / "root"
        packages = "--include=python3,python3-venv"
        _run("debootstrap", "--variant=minbase", packages, "bookworm", root, _mirror())
        _import(root, PYTHON)
        _add_postgres(root)
        _import(root, POSTGRES, "USER postgres", 'CMD ["/start"]')


def _add_postgres(root):
    (root / "etc/postgresql-common").mkdir()
    (root / "etc/postgresql-common/createcluster.conf").write_text("create_main_cluster = false\n")
    quietly = (
        "env",
        "DEBIAN_FRONTEND=noninteractive",
        "apt-get",
        "-o",
        "Dpkg::Options::=--force-confold",
    )
    _run("chroot", root, *quietly, "install", "--yes", "--no-install-recommends", "postgresql-15")
    folders = "/var/lib/postgresql/data", "/run/postgresql"
    _run("chroot", root, "install", "-d", "-o", "postgres", "-g", "postgres", *folders)
    (root / "start").write_text(POSTGRES_START)
    (root / "start").chmod(0o755)


def _mirror():
    """The one that this machine's apt uses, if it is Debian."""
    listing = _run("apt-get", "indextargets", "--format", "$(REPO_URI)", "Codename: bookworm")
    return next(iter(listing.split()), "")


def _import(root, image, *changes):
    leave_out = "--exclude=./var/cache/apt", "--exclude=./var/lib/apt/lists"
    with subprocess.Popen(["tar", "-cC", root, *leave_out, "."], stdout=subprocess.PIPE) as tar:
        path = "ENV PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
        options = [f"--change={change}" for change in (path, *changes)]
        _run("docker", "import", *options, "-", image, stdin=tar.stdout)


def _exists(image):
    return bool(_run("docker", "images", "--quiet", image))


def _run(*command, **options):
    done = subprocess.run(list(filter(None, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command[0]} failed:\n{done.stdout[-2000:]}{done.stderr}"
    return done.stdout
