"""Small recordings in each format, written by its own library where one can write it."""

import datetime as dt
import struct

import edfio
import numpy as np

SECRET = "Quenneville"
NAMES = ["LA1", "LA2", "LA10", "ECG"]
FS = 250
VALUES = np.random.default_rng(0).integers(-300, 300, (4, 8 * FS)).astype(float)
"""In µV. Where a format can pause, it does so for 60 s after the first 4."""
TIMES = np.arange(8 * FS) / FS + np.repeat([0, 60], 4 * FS)
HALVES = ((0, VALUES[:, : 4 * FS]), (64, VALUES[:, 4 * FS :]))


def edf(path, names, seconds=20, fs=64, unit="uV"):
    """Noise of 40 µV, different in each channel."""
    rng = np.random.default_rng(0)
    signals = [
        edfio.EdfSignal(rng.normal(0, 40, seconds * fs), fs, label=name, physical_dimension=unit)
        for name in names
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(signals).write(path)
    return path


def nwb(folder, timed=True):
    from pynwb import NWBHDF5IO, NWBFile
    from pynwb.ecephys import ElectricalSeries

    content = NWBFile(SECRET, SECRET, dt.datetime(1951, 5, 2, tzinfo=dt.UTC))
    device = content.create_device(name=SECRET)
    group = content.create_electrode_group("LA", SECRET, "unknown", device)
    content.add_electrode_column("label", "The contact")
    for name in ["unused", *NAMES]:
        content.add_electrode(group=group, location="unknown", label=name)
    series = ElectricalSeries(
        name=SECRET,
        data=(VALUES.T * [1, 2, 1, 1] - 5).astype("i2"),
        electrodes=content.create_electrode_table_region([1, 2, 3, 4], "recorded"),
        conversion=1e-6,
        channel_conversion=[1, 0.5, 1, 1],
        offset=5e-6,
        **({"timestamps": TIMES + 1000} if timed else {"rate": float(FS)}),
    )
    series.data[:, 1] -= 5
    content.add_acquisition(series)
    with NWBHDF5IO(path := folder / "a.nwb", "w") as file:
        file.write(content)
    return path


def mef3(folder, password=""):
    from pymef import MefSession

    session = MefSession(str(path := folder / "a.mefd"), password, False, new_session=True)
    origin = 946_684_800 * 10**6
    for row, name in enumerate(NAMES):
        for number, (start, values) in enumerate(HALVES):
            facts = {"sampling_frequency": FS, "acquisition_channel_number": row + 1}
            facts |= {"units_conversion_factor": 0.0005, "units_description": "mV"}
            facts |= {"start_sample": number * 4 * FS, "session_description": SECRET}
            subject = {"subject_name_1": SECRET, "recording_time_offset": 0, "GMT_offset": 0}
            times = origin + start * 10**6, origin + (start + 4) * 10**6
            place = name, number, password, password and password + "2"
            session.write_mef_ts_segment_metadata(*place, *times, facts, subject)
            session.write_mef_ts_segment_data(*place, FS, (2 * values[row]).astype("i4"))
    return path


def micromed(folder, references=("G2",) * 4):
    """Header type 4, after the layout that neo reads."""
    head = bytearray(8192)
    head[:31] = b"* MICROMED  Brain-Quick file *\0"
    head[64 : 64 + len(SECRET)] = SECRET.encode()
    struct.pack_into("6b", head, 128, 2, 5, 100, 0, 0, 0)
    struct.pack_into("<IHHHH", head, 138, len(head), 4, 8, FS, 2)
    head[175] = 4
    zones = "ORDER,LABCOD,NOTE,FLAGS,TRONCA,IMPED_B,IMPED_E,MONTAGE,COMPRESS,AVERAGE,HISTORY,DVIDEO"
    places = {"ORDER": 640, "LABCOD": 1024, "TRONCA": 2048}
    for number, zone in enumerate([*zones.split(","), "EVENT A", "EVENT B", "TRIGGER"]):
        entry = zone.ljust(8).encode(), places.get(zone, 4096), 132
        struct.pack_into("<8sII", head, 176 + 16 * number, *entry)
    struct.pack_into("<4H", head, 640, 0, 1, 2, 3)
    for row, (name, reference) in enumerate(zip(NAMES, references, strict=True)):
        entry = name.encode(), reference.encode(), 0, 65535, 32768, -32768, 32768, 0, 1
        struct.pack_into("<2x6s6s5ih8xH", head, 1024 + 128 * row, *entry)
    struct.pack_into("<4I", head, 2048, 10 * FS, 0, 74 * FS, 4 * FS)
    (path := folder / "a.TRC").write_bytes(head + (VALUES.T + 32768).astype("<u2").tobytes())
    return path


def blackrock(folder):
    """Version 2.3, in which each pause begins a new block."""
    size, origin = 314 + 66 * 4, bytes(16)
    head = (b"NEURALCD", 2, 3, size, b"", SECRET.encode(), 30_000 // FS, 30_000, origin, 4)
    content = struct.pack("<8sBBI16s256sII16sI", *head)
    for row, name in enumerate(NAMES):
        entry = b"CC", row + 1, name.encode(), 1, row, -32764, 32764, -8191, 8191, b"uV"
        content += struct.pack("<2sH16sBB4h16s20x", *entry)
    for start, values in HALVES:
        content += struct.pack("<BII", 1, start * 30_000, values.shape[1])
        content += (4 * values.T).astype("<i2").tobytes()
    (path := folder / "a.ns3").write_bytes(content)
    return path


def neuralynx(folder, valid=(512, 488, 512, 488)):
    """A file per channel, in records of up to 512 points. Its values are inverted."""
    (path := folder / "session").mkdir()
    record = [("time", "<u8"), ("row", "<u4"), ("fs", "<u4"), ("valid", "<u4"), ("x", "<i2", 512)]
    for row, name in enumerate(NAMES):
        lines = [
            "######## Neuralynx Data File Header",
            f"-OriginalFileName C:/{SECRET}/{name}.ncs",
            "-FileType NCS",
            "-TimeCreated 2020/01/01 00:00:00",
            "-TimeClosed 2020/01/01 00:02:00",
            '-ApplicationName Pegasus "2.1.1"',
            "-AcquisitionSystem AcqSystem1 ATLAS",
            f"-AcqEntName {name}\r\n-ADChannel {row}\r\n-SamplingFrequency {FS}",
            "-ADBitVolts 0.0000005\r\n-InputRange 16000\r\n-InputInverted True",
        ]
        records = np.zeros(4, record)
        firsts = np.cumsum(valid) - valid
        records["time"], records["row"] = 1e6 * (TIMES[firsts] + 5), row
        records["fs"], records["valid"] = FS, valid
        for target, first, count in zip(records["x"], firsts, valid, strict=True):
            target[:count] = -2 * VALUES[row, first : first + count]
        head = "\r\n".join([*lines, ""]).encode().ljust(16384, b"\0")
        (path / f"{name}.ncs").write_bytes(head + records.tobytes())
    return path


def eeglab_struct():
    """With the pause as a `boundary` event, which lies half a point before the next block."""
    chanlocs = np.array([(name, "") for name in NAMES], [("labels", "O"), ("type", "O")])
    events = [("boundary", 4 * FS + 0.5, 60.0 * FS), (SECRET, 9.0, 0.0)]
    event = np.array(events, [("type", "O"), ("latency", "O"), ("duration", "O")])
    sizes = {"nbchan": 4.0, "pnts": 8.0 * FS, "trials": 1.0, "srate": float(FS), "xmin": 0.0}
    return sizes | {"data": VALUES, "chanlocs": chanlocs, "event": event, "subject": SECRET}


def eeglab(folder, name="a.set"):
    from scipy.io import savemat

    savemat(path := folder / name, {"EEG": eeglab_struct()})
    return path


def hdf5(folder):
    import h5py

    with h5py.File(path := folder / "a.h5", "w") as file:
        array = file.create_dataset("ieeg/data", data=VALUES.T / 1000, compression="gzip")
        array.attrs.update({"unit": "mV", "channel_names": NAMES})
        file["ieeg/time"] = TIMES
        file.attrs.update({"sampling_rate": FS, "comment": SECRET})
    return path


def parquet(folder):
    import pandas as pd

    times = pd.Timestamp("1951-05-02") + pd.to_timedelta(TIMES, unit="s")
    table = pd.DataFrame(VALUES.T, columns=NAMES, index=times).assign(note=SECRET)
    table.to_parquet(path := folder / "a.parquet")
    return path
