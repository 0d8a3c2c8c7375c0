"""The cohorts with outcomes: their real listings and sidecars, beside generated signals."""

import shutil
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit

import edfio
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from ieegbench.cli import app
from ieegbench_datasets import load_dataset
from ieegbench_datasets.catalog import download_for, is_available

ACCESSIONS = {
    "hup": "ds004100",
    "ds003876": "ds003876",
    "ds005398": "ds005398",
    "ds005398-detroit": "ds005398",
}
_PAGE = 500


def read(path):
    return pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False, encoding="utf-8-sig")


def listing(real_data, name):
    table = pd.read_csv(real_data / "outcomes" / f"{ACCESSIONS[name]}-listing.tsv", sep="\t")
    return table.set_index("path")["bytes"]


class Bucket(BaseHTTPRequestHandler):
    """Lists `server.sizes` in pages, as S3 does. Each file is so many zeros."""

    def do_GET(self):
        address, sizes = urlsplit(self.path), self.server.sizes
        if "list-type" not in (query := parse_qs(address.query)):
            body = bytes(int(sizes[unquote(address.path[1:])]))
        else:
            first, prefix = int(query.get("continuation-token", [0])[0]), query["prefix"][0]
            text = "".join(
                f"<Contents><Key>{prefix}{name}</Key><Size>{size}</Size></Contents>"
                for name, size in sizes.iloc[first : first + _PAGE].items()
            )
            if first + _PAGE < len(sizes):
                text += f"<NextContinuationToken>{first + _PAGE}</NextContinuationToken>"
            body = f'<ListBucketResult xmlns="s3">{text}</ListBucketResult>'.encode()
        self.send_response(200)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def bucket(monkeypatch):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Bucket)
    monkeypatch.setenv("IEEGBENCH_MIRROR", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


@pytest.mark.parametrize(
    ("name", "count"), [("hup", 57), ("ds003876", 39), ("ds005398", 185), ("ds005398-detroit", 135)]
)
def test_one_command_fetches_the_whole_release(
    real_data, bucket, tmp_path, monkeypatch, name, count
):
    sizes = bucket.sizes = listing(real_data, name)
    wanted = sizes[~sizes.index.str.contains("UCLA")] if name.endswith("detroit") else sizes
    download = download_for(name)
    assert {file.name: file.size for file in download.listing()} == wanted.to_dict()
    assert download.size == pytest.approx(wanted.sum(), rel=0.02)

    bucket.sizes = sizes.clip(upper=3)
    monkeypatch.setenv("IEEGBENCH_DATA", str(tmp_path))
    CliRunner().invoke(app, ["fetch", name, "--yes"], catch_exceptions=False)
    (folder,) = tmp_path.iterdir()
    assert {p.relative_to(folder).as_posix() for p in folder.rglob("*.*")} == set(wanted.index)
    assert len(list(folder.glob("sub-*"))) == count


def test_the_size_of_detroit_is_known_beforehand():
    detroit = [f"Detroit{number:03}" for number in range(1, 136)]
    assert download_for("ds005398", patients=detroit).size == pytest.approx(11e9, rel=0.02)


def with_signals(source, target):
    """Every patient's sidecars, with 10 s of signal for the first inter-ictal run."""
    shutil.copytree(source, target, copy_function=shutil.copyfile)
    tables, noise = {}, np.random.default_rng(0).integers(-99, 99, 160, dtype=np.int16)
    for subject in sorted(target.glob("sub-*")):
        quiet = [p for p in subject.rglob("*_channels.tsv") if "task-ictal" not in p.name]
        if path := min(quiet, default=None):
            tables[subject.name[4:]] = pd.concat(map(read, subject.rglob("*_channels.tsv")))
            signals = [
                edfio.EdfSignal.from_digital(noise, 16, label=label, physical_dimension="uV")
                for label in read(path)["name"]
            ]
            path.parent.chmod(0o755)
            edfio.Edf(signals).write(str(path).replace("channels.tsv", "ieeg.edf"))
    return tables


@pytest.mark.parametrize(
    ("name", "soz", "resected", "outcome"),
    [
        ("hup", ("status_description", "soz"), ("status_description", "resect"), "outcome"),
        ("ds003876", ("soz", "yes"), ("rz", "yes"), "outcome"),
        ("ds005398", ("soz", "^1"), ("resection", "^1"), "Engel_Class1"),
    ],
)
def test_every_patients_facts_are_read(real_data, tmp_path, name, soz, resected, outcome):
    tables = with_signals(real_data / "outcomes" / ACCESSIONS[name], tmp_path / name)
    dataset = load_dataset(name, tmp_path, highpass=None, labels="omni")
    people = read(tmp_path / name / "participants.tsv").set_index("participant_id")
    sites = dataset.table.groupby("patient")["site"].first()
    assert dataset.subset_of and not is_available(name, tmp_path)
    assert set(sites.index) == set(tables)
    for patient, facts in dataset.contacts.groupby("patient"):
        table, person = tables[patient], people.loc[f"sub-{patient}"]
        for ours, (column, mark) in {"soz": soz, "resected": resected}.items():
            # A mark in any run counts, and pt1's runs differ.
            stated = table["name"][table[column].str.contains(mark)] if column in table else []
            assert set(facts["channel"][facts[ours] == 1]) == set(stated) & set(facts["channel"])
        free = {"S": 1, "F": 0, "1": 1, "0": 0}.get(person[outcome], np.nan)
        np.testing.assert_equal(facts["seizure_free"].iloc[0], free)
        assert sites[patient] == person.get("site", patient.rstrip("0123456789"))
        if "label" in table:
            stated = table.set_index("name")["label"][facts["channel"]]
            assert facts["region"].fillna("n/a").tolist() == stated.tolist()


def test_detroit_is_read_from_the_folder_of_the_whole(real_data, tmp_path):
    for patient in ("Detroit001", "UCLA01"):
        source = real_data / "outcomes/ds005398" / f"sub-{patient}"
        shutil.copytree(source, tmp_path / "few" / source.name, copy_function=shutil.copyfile)
    with_signals(tmp_path / "few", tmp_path / "ds005398")
    dataset = load_dataset("ds005398-detroit", tmp_path)
    assert (set(dataset.table["site"]), dataset.subset_of) == ({"Detroit"}, "ds005398-detroit")
