"""Parsing database and broker URLs, checking SQLite's version, and counting usable cores."""

import sqlite3

import pytest
from pydantic import ValidationError

from worker.addresses import broker_address, database_address
from worker.job_settings import JobSettings
from worker.runners.cores import usable_cores
from worker.store.database import create_engine
from worker.store.outages import UnusableDatabaseError


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("postgres://me:a/b,c%40@db:1/x", {"password": "a/b,c@", "host": "db", "port": 1}),
        ("postgresql://me@a:1,[::1]:2,c/x", {"host": "a,::1,c", "port": "1,2,", "user": "me"}),
        ("postgresql://a,b/x?sslmode=require", {"host": "a,b", "sslmode": "require"}),
        ("postgresql://a,b/x?port=7", {"host": "a,b", "port": "7,7"}),
        ("postgresql:///x?host=a:1&host=b:2", {"host": "a,b", "port": "1,2"}),
        ("postgresql://%2Frun%2Fpostgresql/x", {"host": "/run/postgresql"}),
        ("postgresql://me@/x?host=/run", {"host": "/run", "user": "me"}),
        ("postgresql://me@corp:pw@db/x", {"host": "db", "user": "me@corp"}),
    ],
)
def test_postgres_addresses_are_read_as_libpq_reads_them(url, expected):
    address = database_address(url)
    _, options = address.get_dialect()().create_connect_args(address)
    assert options.items() >= (expected | {"dbname": "x"}).items()


@pytest.mark.parametrize(
    ("name", "url", "phrase"),
    [
        ("database_url", "sqlite:///", "needs a file"),
        ("database_url", "sqlite:///:memory:", "needs a file"),
        ("database_url", "sqlite://folder/file", "needs a file"),
        ("database_url", "postgresql://a:1,b:port/x", "write it like"),
        ("broker_url", "redis://host/name", "NUMBER"),
        ("broker_url", "rediss://host?ssl_cert_reqs=requird", "required, optional, none"),
    ],
)
def test_an_address_that_cannot_work_is_refused(name, url, phrase):
    with pytest.raises(ValidationError, match=phrase):
        JobSettings(**{name: url})


def test_the_check_of_a_certificate_can_be_turned_off_only_by_name():
    assert broker_address("rediss://h/0").endswith("=required&ssl_check_hostname=True")
    assert broker_address("rediss://h?ssl_cert_reqs=CERT_NONE").endswith("hostname=False")


def test_a_sqlite_that_is_too_old_is_refused_at_the_start(monkeypatch, tmp_path):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 7, 17))
    with pytest.raises(UnusableDatabaseError, match=r"needs 3\.24"):
        create_engine(JobSettings(data_dir=tmp_path, database_url=None))


@pytest.mark.parametrize(
    ("group", "files", "cores"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "50000 100000"}, 1),
        ("1:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "10"}, 64),
        (
            "2:cpu,cpuacct:/docker/outside",
            {"cpu,cpuacct/cpu.cfs_quota_us": "20", "cpu,cpuacct/cpu.cfs_period_us": "10"},
            2,
        ),
    ],
)
def test_a_quota_bounds_the_cores(monkeypatch, tmp_path, group, files, cores):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    in_place = {f"sys/fs/cgroup/{name}": content for name, content in files.items()}
    for name, content in {"proc/self/cgroup": group, **in_place}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content + "\n")
    assert usable_cores(tmp_path) == cores
