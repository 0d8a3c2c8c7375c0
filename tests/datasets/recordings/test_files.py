"""Opening recordings: the real files, and files written here with gaps, damage and secrets."""

import logging
import pickle
import shutil
import struct
import warnings

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ieegbench_datasets import load_manifest
from ieegbench_datasets.errors import InputError
from ieegbench_datasets.recordings import is_scalp, open_recording, pieces

PERSYST = "sub-pt1_ses-02_task-monitor_acq-ecog_run-01_clip2"
SECRET = "Quenneville"


@pytest.fixture
def files(real_data):
    return real_data / "recordings"


def edf(onsets=(0, 1, 2), names=("LA1", "LA2"), units=None, kind="EDF+D", rates=None):
    """Records of 1 s in which channel c counts up from 1000 c, with a name in all free text."""
    count, rates = len(names) + 1, rates or [10] * len(names)
    head = f"{0:<8}{f'X F 02-MAY-1951 {SECRET}':<80}{f'Startdate X X {SECRET}':<80}01.01.0000.00.00"
    head += f"{256 * (count + 1):<8}{kind:<44}{len(onsets):<8}{1:<8}{count:<4}"
    for cells, width in [
        ([*names, "EDF Annotations"], 16),
        ([SECRET] * count, 80),
        ([*(units or ["uV"] * len(names)), ""], 8),
        *[([limit] * count, 8) for limit in (-32768, 32767, -32768, 32767)],
        ([SECRET] * count, 80),
        ([*rates, 30], 8),
        ([""] * count, 32),
    ]:
        head += "".join(f"{cell:<{width}}" for cell in cells)
    content = head.encode("latin-1")
    for record, onset in enumerate(onsets):
        for row, rate in enumerate(rates):
            content += (1000 * row + record * rate + np.arange(rate)).astype("<i2").tobytes()
        note = f"+{onset}\x14\x14\0+{onset}\x14Mme {SECRET} é\x14"
        content += note.encode("latin-1").ljust(60, b"\0")
    return content


def written(path, content):
    path.write_bytes(content)
    return path


def copied(files, folder, stem):
    for path in files.glob(f"{stem}.*"):
        shutil.copyfile(path, folder / path.name)


def whole(recording):
    return recording.read(*recording.spans[0])


def test_every_real_file_opens_and_reads(files):
    for path in files.iterdir():
        recording = open_recording(path)
        values = whole(recording)
        assert values.shape == (len(recording.channels), round(recording.duration * recording.fs))
        assert values.dtype == np.float32
        assert np.array_equal(np.hstack([part for _, part in pieces(recording, 1.7)]), values)


@pytest.mark.parametrize(
    ("name", "channels", "dropped", "fs", "scalp"),
    [
        ("MB0400FU.21E", 19, 6, 200, True),
        ("scalp_test.edf", 27, 15, 200, True),
        ("ieeg_ecog_test.edf", 88, 10, 1000, False),
        ("sample_ecog_electrodes.tsv", 76, 2, 999.412, False),
        (f"{PERSYST}.dat", 23, 60, 200, True),
        ("test.vmrk", 26, 6, 1000, True),
        ("test_nicolet_raw.head", 23, 6, 256, True),
        ("test_uneven_samp.edf", 1, 1, 100, False),
    ],
)
def test_real_channels(files, name, channels, dropped, fs, scalp):
    recording = open_recording(files / name)
    assert (len(recording.channels), len(recording.dropped)) == (channels, dropped)
    assert recording.fs == pytest.approx(fs, abs=1e-3)
    assert is_scalp(recording.channels) == scalp


@pytest.mark.parametrize(
    "name",
    [
        "MB0400FU.EDF",
        "sample_ecog.edf",
        "duplicate_channel_labels.edf",
        "test_bdf_stim_channel.bdf",
    ],
)
def test_edf_values_and_names_are_those_of_mne(files, name):
    recording = open_recording(files / name)
    expected = mne.io.read_raw(files / name, verbose="error").get_data(recording.channels) * 1e6
    np.testing.assert_allclose(whole(recording), expected, rtol=1e-6, atol=1e-3)


def test_persyst_values_are_those_of_mne(files):
    layout = files / f"{PERSYST}.lay"
    expected = mne.io.read_raw(layout, verbose="error").get_data()[:19, 100:300] * 1e6
    np.testing.assert_allclose(open_recording(layout).read(0.5, 1.5)[:19], expected, rtol=1e-6)


def test_nihon_kohden_agrees_with_its_edf_export(files):
    native, exported = (open_recording(files / f"MB0400FU.{end}") for end in ("EEG", "EDF"))
    np.testing.assert_allclose(whole(native), whole(exported), atol=0.1)


def test_real_arrays(real_data):
    pt01 = open_recording(real_data / "pt01" / "pt01_14ch_30s.npz")
    assert (pt01.channels[0], len(pt01.channels), pt01.fs) == ("ATT1", 14, 1000)
    kramer = real_data / "kramer" / "sz3_pre_clean.mat"
    assert whole(open_recording(kramer, fs=400)).shape == (76, 4000)
    with pytest.raises(InputError, match="--fs"):
        open_recording(kramer)


def test_gaps_keep_the_true_clock(tmp_path):
    recording = open_recording(written(tmp_path / "a.edf", edf([0, 1, 60.5, 61.5, 62.5, 100])))
    assert recording.spans == ((0, 2), (60.5, 63.5), (100, 101))
    assert recording.duration == 6
    assert recording.read(61, 61.3).tolist() == [[25, 26, 27], [1025, 1026, 1027]]
    for start, end in [(1, 61), (10, 11), (-1, 1), (100, 102)]:
        with pytest.raises(InputError, match="gap"):
            recording.read(start, end)
    assert np.array_equal(pickle.loads(pickle.dumps(recording)).read(0, 1), recording.read(0, 1))


def test_no_window_of_a_manifest_crosses_a_gap(tmp_path):
    written(tmp_path / "a.edf", edf([0, 1, 60.5, 61.5, 62.5, 100]))
    (manifest := tmp_path / "list.csv").write_text("file,label\na.edf,1\n")
    dataset = load_manifest(manifest, window=1.5, one_class=True)
    assert dataset.table["time"].tolist() == [0, 60.5, 62]
    with pytest.raises(InputError, match=r"line 2.*has gaps.*window"):
        load_manifest(manifest, one_class=True)


@pytest.mark.parametrize(
    ("kind", "onsets", "spans"),
    [
        ("EDF+D", [0.25, 1.25, 2.251], ((0, 3),)),
        ("EDF+C", [0, 1, 9], ((0, 2), (9, 10))),
    ],
)
def test_onsets_count_and_not_the_label(tmp_path, kind, onsets, spans):
    assert open_recording(written(tmp_path / "a.edf", edf(onsets, kind=kind))).spans == spans


def test_units_rates_and_bad_channels(tmp_path):
    names = ["LA1", "LA2", "LA3", "LA4", "LA5", "POL LA06", "EKG"]
    content = edf([0], names, ["µV", "mV", "nV", "%", "uV", "uV", "uV"], rates=[10] * 4 + [20] * 3)
    path = written(tmp_path / "a.edf", content)
    recording = open_recording(path, bad=["la6"])
    np.testing.assert_allclose(whole(recording)[:, 1], [1, 1001e3, 2.001])
    assert recording.dropped == {
        "LA4": "not brain: its unit is not a voltage",
        "LA5": "sampled at 20 Hz, not 10 Hz",
        "POL LA06": "bad: as asked",
        "EKG": "not brain: heart",
    }
    with pytest.raises(InputError, match="no channel 'LB1'"):
        open_recording(path, bad=["LB1"])
    with pytest.raises(InputError, match="states 10 Hz"):
        open_recording(path, fs=256, bad=["la6"])


def test_a_file_without_brain_channels_opens(tmp_path):
    recording = open_recording(written(tmp_path / "a.edf", edf(names=["ECG", "EMG1"])))
    assert (recording.channels, whole(recording).shape) == ([], (0, 30))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (edf()[:-1], "holds 2 of its 3 data records"),
        (edf()[:300], "within its header"),
        (b"", "within its header"),
        (b"<text>" * 100, "does not begin as"),
        (edf([0, 1, 1.5]), "record 3 starts before"),
        (edf([0, "x", 2]), "record 2 does not say"),
    ],
    ids=range(6),
)
def test_damaged_edf(tmp_path, content, cause):
    with pytest.raises(InputError, match=rf"a\.edf: .*{cause}.*again"):
        open_recording(written(tmp_path / "a.edf", content))


@given(st.integers(0, len(edf()) - 1), st.binary(min_size=1, max_size=8))
def test_any_damage_to_an_edf_is_read_or_refused(tmp_path_factory, at, noise):
    content = edf()
    path = tmp_path_factory.getbasetemp() / "noisy.edf"
    try:
        recording = open_recording(written(path, content[:at] + noise + content[at + len(noise) :]))
        list(pieces(recording, 1))
    except InputError as error:
        assert SECRET not in str(error)


@pytest.mark.parametrize(
    "name", ["MB0400FU.EEG", "test.eeg", f"{PERSYST}.dat", "test_nicolet_raw.data"]
)
def test_truncated_vendor_files(files, tmp_path, name):
    copied(files, tmp_path, name.rpartition(".")[0])
    written(tmp_path / name, (files / name).read_bytes()[:-5001])
    with pytest.raises(InputError, match="cut short"):
        open_recording(tmp_path / name)


@pytest.mark.parametrize(
    "name", ["test.eeg", "test.vhdr", "test.vmrk", f"{PERSYST}.dat", "test_nicolet_raw.data"]
)
def test_a_file_without_its_companions(files, tmp_path, name):
    with pytest.raises(InputError, match="Put "):
        open_recording(shutil.copyfile(files / name, tmp_path / name))


def test_brainvision_pause(files, tmp_path):
    copied(files, tmp_path, "test")
    (tmp_path / "test.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
        "Mk1=New Segment,,1,1,0,20200101235950000000\n"
        "Mk2=New Segment,,2001,1,0,20200102000010500000\n"
    )
    recording = open_recording(tmp_path / "test.vhdr")
    np.testing.assert_allclose(recording.spans, [(0, 2), (20.5, 26.4)])
    assert np.array_equal(
        recording.read(20.5, 21.5), open_recording(files / "test.vhdr").read(2, 3)
    )


def test_persyst_pause_over_midnight(files, tmp_path):
    copied(files, tmp_path, PERSYST)
    layout = tmp_path / f"{PERSYST}.lay"
    layout.write_text(layout.read_text().replace("0=9468.360", "0=86390\n200=86391\n400=20"))
    np.testing.assert_allclose(open_recording(layout).spans, [(0, 2), (30, 32.235)])


@pytest.mark.parametrize(("second", "spans"), [(29, [(0, 58)]), (50, [(0, 29), (50, 79)])])
def test_nihon_kohden_blocks(files, tmp_path, second, spans):
    copied(files, tmp_path, "MB0400FU")
    content = bytearray((files / "MB0400FU.EEG").read_bytes())
    (control,) = struct.unpack_from("<I", content, 0x92)
    (address,) = struct.unpack_from("<I", content, control + 18)
    content[address + 0x19] = 0
    block = content[address:]
    block[0x19] = int(str(second), 16)
    content[control + 17] = 2
    struct.pack_into("<I", content, control + 38, len(content))
    recording = open_recording(written(tmp_path / "MB0400FU.EEG", content + block))
    assert list(recording.spans) == spans
    values = np.hstack([part for _, part in pieces(recording, 20)])
    assert np.array_equal(values, np.tile(whole(open_recording(files / "MB0400FU.EEG")), 2))


def test_fif(tmp_path):
    info = mne.create_info(["LA1", "LA2", "LA3", "X"], 100, ["seeg", "seeg", "seeg", "ecg"])
    info["bads"] = ["LA2"]
    info["chs"][0]["loc"][:3] = 0.01, 0.02, 0.03
    raw = mne.io.RawArray(np.tile(np.arange(1000e0), (4, 1)) * 1e-6, info, 250, verbose="error")
    raw.set_annotations(mne.Annotations([2, 5], [0, 1], ["EDGE boundary", "BAD_ACQ_SKIP"]))
    raw.save(path := tmp_path / "a_raw.fif", verbose="error")
    recording = open_recording(path)
    assert (recording.channels, list(recording.dropped)) == (["LA1", "LA3"], ["LA2", "X"])
    assert recording.spans == ((0, 2), (2, 5), (6, 10))
    assert recording.coordinates == {"LA1": pytest.approx((10, 20, 30))}
    np.testing.assert_allclose(recording.read(6, 6.02)[0], [600, 601], rtol=1e-6)
    with pytest.raises(InputError, match="cut short"):
        open_recording(written(path, path.read_bytes()[:-3000]))


def test_names_and_free_text_stay_in_the_file(files, tmp_path, capfd, caplog):
    copied(files, tmp_path, PERSYST)
    layout = tmp_path / f"{PERSYST}.lay"
    text = layout.read_text().replace("FullName=", f"FullName={SECRET}")
    layout.write_text(text.replace("01/01/00", f"{SECRET}1951").replace("Clip1", SECRET))
    caplog.set_level(logging.DEBUG)
    with warnings.catch_warnings(record=True, action="always") as caught:
        opened = [open_recording(written(tmp_path / "a.edf", edf())), open_recording(layout)]
        seen = [(recording, whole(recording).shape) for recording in opened]
        copied(files, tmp_path, "test")
        header = tmp_path / "test.vhdr"
        header.write_bytes(header.read_bytes().replace(b"INT_16", SECRET.encode()))
        with pytest.raises(InputError) as refusal:
            open_recording(header)
    assert refusal.value.__suppress_context__
    everything = (
        f"{seen} {refusal.value} {list(map(str, caught))} {capfd.readouterr()} {caplog.text}"
    )
    assert SECRET not in everything
    assert "1951" not in everything
