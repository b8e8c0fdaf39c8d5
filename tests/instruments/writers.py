"""Write one simulated recording in each instrument's format, with a made-up patient in it."""

import base64
import binascii
import struct
import zlib

import h5py
import numpy as np
import pydicom
import scipy.io
from neo.rawio import axonrawio

FS = 1000
NAMES = ["II", "V1"]
COUNTS = np.random.default_rng(0).integers(-900, 900, (2, 2500))
GAIN = 0.005  # mV a count
MILLIVOLTS = COUNTS * GAIN
PATIENT = SURNAME, NUMBER, BORN = "Zzyzx", "4711081542", "19310227"


def rows(values, form="{}", between=","):
    return "".join(between.join(form.format(v) for v in row) + "\n" for row in np.transpose(values))


def saved(path, contents):
    path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
    return path


def edited(path, old, new, count=1):
    text = path.read_text()
    assert old in text
    return saved(path, text.replace(old, new, count))


def bard(path, ranges=("163.84mv ", "163840uv"), rates=("1000Hz", "1000Hz")):
    text = f"[Header]\nFile Type: 1\nPatient: {' '.join(PATIENT)}\nChannels exported: 2\n"
    text += "Samples per channel: 2500\nData Format 1\nSample Rate: 1000Hz\n"
    for i, (name, span, rate) in enumerate(zip(NAMES, ranges, rates, strict=True), 1):
        text += f"Channel #: {i:3}\nLabel: {name}\nRange: {span}\nLow: .5Hz\nHigh: 100Hz\n"
        text += f"Sample rate: {rate}\nColor: FFFFFF\nScale: -7\n"
    return saved(path, f"{text}\n[Data]\n{rows(COUNTS)}")


def prucka(path, names=NAMES):
    text = (
        f"Patient = {', '.join(PATIENT)}\nNumber of Channel = 2\nPoints for Each Channel = 2500\n"
    )
    text += "Data Sampling Rate = 1000 points/second\n"
    text += "Units: mmHg for pressure and mV for all others\nChannel Number  Channel Label\n"
    saved(path.with_suffix(".inf"), f"{text}2              {names[0]}\n49       {names[1]}\n")
    return saved(path, rows(MILLIVOLTS, "{:.3f} ", "").replace("\n", "\r\n"))


def carto(path, names=NAMES, counts=COUNTS, version="4.0"):
    text = f"ECG_Export_{version}\nRaw ECG to MV (gain) = 0.005000\n"
    if version == "4.0":
        text += f"Unipolar Mapping Channel={names[0]} Bipolar Mapping Channel={names[1]} "
        text += f"Reference Channel={names[0]}\n"
    text += "".join(f"{f'{name}({i})':30}" for i, name in enumerate(names, 1))
    return saved(path, f"{text}\n{rows(counts, '{:<30}', '')}")


def carto_map(folder, name="1-LA"):
    """Point 7 is in version 4.0. Points 9 and 12 share a file in 4.1, with other channels."""
    carto(folder / f"{name}_P7_ECG_Export.txt")
    carto(folder / f"{name}_ECG_Export_55.txt", ["CS 1-2", "II"], COUNTS + 1, "4.1")
    listed = ""
    for point, channel in ((7, None), (9, "CS 1-2"), (12, "II")):
        ecg = f'{name}_ECG_Export_55.txt" BipolarMappingChannel="{channel}'
        ecg = ecg if channel else f"{name}_P7_ECG_Export.txt"
        file = saved(
            folder / f"{name}_P{point}_Point_Export.xml",
            f'<Point ID="{point}"><Annotations Reference_Annotation="2000"/>'
            f'<ECG FileName="{ecg}"/></Point>',
        )
        listed += f'<Point ID="{point}" File_Name="{file.name}"/>\n'
    places = {12: "-10000\t-10000\t-10000", 9: "4\t5\t6", 7: "1.5\t-2\t3"}
    table = "".join(f"P\t0\t{point}\t0\t{xyz}\t0\t0\n" for point, xyz in places.items())
    saved(folder / f"{name}_car.txt", f"VERSION_5_0 {name}\n{table}")
    return saved(
        folder / f"{name}_Points_Export.xml", f'<Points Map_Name="{name}">{listed}</Points>'
    )


def ensite(path, fs=FS, element="ECG_FILTERED", is_x=False, lost=()):
    first = "Export File Version: 5.2" if is_x else "St. Jude Medical. File Revision : 5.0.2"
    kept = np.setdiff1d(np.arange(2500), lost)
    end = "" if is_x else ","
    text = f"{first}\nExport Data Element : {element}\nExport from Study : {' '.join(PATIENT)}\n"
    text += "channel,catheter name\n" + "1,2,3,4\n" * 40 + "t_dws,clock\nt_ref : seconds\n"
    text += f"Number of samples (rows): ,{len(kept)}   \n\n"
    text += f"t_dws,t_secs,t_usecs,t_ref,II,II_ds,II_ps,V1,V1_ds(FLT),V1_ps(FLT){end}\n"
    for i in kept:
        whole, micro = divmod(round(700_000 + i * 1e6 / fs), 10**6)
        text += f" 04:05:06.000,{981173106 + whole},{micro},{i / fs:.4f},"
        text += f"{MILLIVOLTS[0, i]:.4f},2,0,{MILLIVOLTS[1, i]:.4f},2,0{end}\n"
    return saved(path, text + ("" if is_x else "EOF\n"))


def acqknowledge_text(
    path, time="sec", between="\t", interval="1", counts=(2500, 2500), values=MILLIVOLTS
):
    text = f"{'_'.join(PATIENT)}.acq\n{interval} msec/sample\n2 channels\nII\nmV\nV1\nmV\n"
    table = [["CH1", "CH7"], [str(count) for count in counts]]
    table += [["" if np.isnan(v) else f"{v:.6g}" for v in row] for row in values.T]
    if time:
        step = 1e-3 / {"sec": 1, "milliSec": 1e-3, "min": 60}[time]
        first = [time, "", *(f"{i * step:.6G}" for i in range(values.shape[1]))]
        table = [[cell, *row] for cell, row in zip(first, table, strict=True)]
    return saved(path, text + "".join(between.join([*row, "\n"]) for row in table))


def mat(path, variables, version="5"):
    if version != "7.3":
        how = {"format": "4"} if version == "4" else {"do_compression": version == "7"}
        scipy.io.savemat(path, variables, appendmat=False, **how)
        return path
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            value = np.asarray(value)
            if is_text := value.dtype.kind == "U":
                width = value.dtype.itemsize // 4
                value = np.array([list(map(ord, row.ljust(width))) for row in value.ravel()], "u2")
            file[name] = np.atleast_2d(value).T
            file[name].attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


def labchart_mat(path, version="5", **changes):
    variables = {
        "data": MILLIVOLTS.ravel(),
        "datastart": [[1.0], [2501]],
        "dataend": [[2500.0], [5000]],
        "samplerate": [[1000.0], [1000]],
        "titles": NAMES,
        "unittext": ["V", "mV"],
        "unittextmap": [[2.0], [2]],
    }
    return mat(path, {k: np.asarray(v) for k, v in (variables | changes).items()}, version)


def acqknowledge_mat(path, version="5", **changes):
    variables = {"data": MILLIVOLTS.T, "labels": NAMES, "units": ["mV", "mV"], "isi": 1.0}
    variables |= {"isi_units": "ms"} | changes
    return mat(path, {k: np.asarray(v) for k, v in variables.items()}, version)


def muse(path):
    text = (
        '<?xml version="1.0" encoding="ISO-8859-1"?>\n<!DOCTYPE RestingECG SYSTEM "restecg.dtd">\n'
    )
    text += f"<RestingECG><PatientDemographics><PatientID>{NUMBER}</PatientID><DateofBirth>{BORN}"
    text += f"</DateofBirth><PatientLastName>{SURNAME}</PatientLastName></PatientDemographics>\n"
    for kind, counts in (("Median", COUNTS[:, :60]), ("Rhythm", COUNTS)):
        text += f"<Waveform><WaveformType>{kind}</WaveformType><SampleBase>1000</SampleBase>"
        text += "<SampleExponent>0</SampleExponent>\n"
        for name, lead in zip(NAMES, counts.astype("<i2"), strict=True):
            text += f"<LeadData><LeadSampleCountTotal>{len(lead)}</LeadSampleCountTotal>"
            text += (
                f"<LeadAmplitudeUnitsPerBit>5.00</LeadAmplitudeUnitsPerBit><LeadID>{name}</LeadID>"
            )
            text += "<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits><LeadOff>FALSE</LeadOff>"
            text += f"<LeadDataCRC32>{zlib.crc32(lead)}</LeadDataCRC32><WaveFormData>\n"
            text += f"{base64.encodebytes(lead.tobytes()).decode()}</WaveFormData></LeadData>\n"
        text += "</Waveform>\n"
    return saved(path, f"{text}</RestingECG>\n")


def aecg(path, sets=((0, (0, 1)),)):
    """`sets` gives each sequence set's start and its leads."""

    def sequences(start, leads, length):
        text = '<component><sequenceSet><component><sequence><code code="TIME_RELATIVE"/><value>'
        text += f'<head value="{start}" unit="s"/><increment value="0.001" unit="s"/></value>'
        for lead in leads:
            text += "</sequence></component><component><sequence>"
            text += f'<code code="MDC_ECG_LEAD_{NAMES[lead]}"/>'
            text += '<value><origin value="0" unit="mV"/><scale value="5" unit="uV"/>\n<digits>'
            text += " ".join(map(str, COUNTS[lead, :length])) + "</digits></value>\n"
        return f"{text}</sequence></component></sequenceSet></component>"

    text = '<?xml version="1.0"?>\n<!-- <Simulated> -->\n<AnnotatedECG xmlns="urn:hl7-org:v3">'
    text += f'<trialSubject><id extension="{NUMBER}"/><name>{SURNAME}</name>'
    text += f'<birthTime value="{BORN}"/></trialSubject>\n<component><series><code code="RHYTHM"/>'
    text += "".join(sequences(start, leads, None) for start, leads in sets)
    text += f"<derivation><derivedSeries>{sequences(0, (0, 1), 60)}</derivedSeries></derivation>"
    return saved(path, f"{text}</series></component></AnnotatedECG>\n")


def dicom(path, labels=("MEDIAN BEAT", "RHYTHM"), syntax="1.2.840.10008.1.2", channel=(), **group):
    def item(**fields):
        made = pydicom.Dataset()
        made.update(fields)
        return made

    order = ">" if syntax == pydicom.uid.ExplicitVRBigEndian else "<"
    fields = {"ChannelSensitivity": 5, "ChannelSensitivityUnitsSequence": [item(CodeValue="uV")]}
    groups = []
    for label in labels:
        counts = COUNTS[:, :60] if "BEAT" in label else COUNTS
        sources = [{"ChannelSourceSequence": [item(CodeMeaning=f"Lead {name}")]} for name in NAMES]
        usual = {
            "MultiplexGroupLabel": label,
            "NumberOfWaveformChannels": 2,
            "NumberOfWaveformSamples": counts.shape[1],
            "SamplingFrequency": FS,
            "ChannelDefinitionSequence": [item(**s | fields | dict(channel)) for s in sources],
            "WaveformBitsAllocated": 16,
            "WaveformSampleInterpretation": "SS",
            "WaveformData": counts.T.astype(f"{order}i2").tobytes(),
        }
        groups.append(item(**usual | group))
        for tag in ("WaveformData", "WaveformPaddingValue"):
            if tag in groups[-1]:
                groups[-1][tag].VR = "OW"
    dataset = item(
        PatientName=SURNAME, PatientID=NUMBER, PatientBirthDate=BORN, WaveformSequence=groups
    )
    dataset.SOPClassUID, dataset.SOPInstanceUID = "1.2.840.10008.5.1.4.1.1.9.1.1", "1.2.3"
    dataset.file_meta = pydicom.dataset.FileMetaDataset(item(TransferSyntaxUID=syntax))
    pydicom.dcmwrite(path, dataset, enforce_file_format=True)
    return path


def ishne(path, counts=COUNTS, claimed=2500, free=b"a note", nanovolts=5000, codes=(6, 11)):
    header = bytearray(b"ISHNE1.0".ljust(522, b"\0") + free)
    struct.pack_into(
        "<4ih40x40s20s",
        header,
        10,
        len(free),
        claimed,
        522,
        len(header),
        1,
        SURNAME.encode(),
        NUMBER.encode(),
    )
    struct.pack_into("<13h", header, 132, 27, 2, 1931, 3, 4, 2005, 9, 9, 2009, 7, 8, 9, 2)
    struct.pack_into("<2h", header, 158, *codes)
    struct.pack_into("<2h", header, 206, nanovolts, nanovolts)
    struct.pack_into("<h", header, 272, FS)
    struct.pack_into("<H", header, 8, binascii.crc_hqx(header[10:], 0xFFFF))
    return saved(path, bytes(header) + counts.T.astype("<i2").tobytes())


def hdf5(path, datasets=None, attrs=None, **how):
    """`attrs` has the attributes of each path."""
    usual = {"/": dict(zip(("name", "id", "born"), PATIENT, strict=True)), "run": {"fs": FS}}
    usual["run/ecg"] = {"units": "mV", "labels": NAMES}
    with h5py.File(path, "w", **how) as file:
        for name, value in ({"run/ecg": MILLIVOLTS} if datasets is None else datasets).items():
            file[name] = value
        for name, own in (usual if datasets is None else attrs or {}).items():
            file[name].attrs.update(own)
    return path


def spike2(path, channels=None, notes=()):
    """A channel is a name, its interval in ticks of 10 µs, and pairs of a first tick and counts."""
    if channels is None:
        channels = [(name, 100, [(i, COUNTS[i])]) for i, name in enumerate(NAMES)]
    file = bytearray(512 * (2 + len(channels)))
    struct.pack_into("<h10s8xhh6xh12xd", file, 0, 6, b"(C) CED 87", 10, 1, len(channels) + 1, 1e-6)

    def add(index, name, kind, interval, pieces):
        at = 512 + 140 * index
        struct.pack_into("<i4xhh", file, at + 6, len(file), len(pieces), 12)
        struct.pack_into(
            "<i2x10p4xBxff6p",
            file,
            at + 102,
            interval,
            name.encode(),
            kind,
            GAIN * 6553.6,
            0,
            b"mV",
        )
        for first, last, count, data in pieces:
            following = len(file) + 20 + len(data)
            file.extend(struct.pack("<4i2h", -1, following, first, last, index, count) + data)

    marks = [(tick, tick, 1, struct.pack("<ii12s", tick, 0, text.encode())) for tick, text in notes]
    add(len(channels), "Notes", 8, 0, marks)
    for index, (name, interval, runs) in enumerate(channels):
        pieces = [
            (first + at * interval, run[at : at + 999])
            for first, run in runs
            for at in range(0, len(run), 999)
        ]
        add(
            index,
            name,
            1,
            interval,
            [
                (t, t + (len(x) - 1) * interval, len(x), x.astype("<i2").tobytes())
                for t, x in pieces
            ],
        )
    return saved(path, bytes(file))


def abf1(path, sweeps=1, tags=(), counts=COUNTS, **changes):
    fields = {"fFileSignature": b"ABF ", "fFileVersionNumber": 1.83, "nADCNumChannels": 2}
    fields |= {"nOperationMode": 5 if sweeps > 1 else 3, "lActualEpisodes": sweeps}
    fields |= {"lActualAcqLength": counts.size, "lNumSamplesPerEpisode": counts.size // sweeps}
    fields |= {"lDataSectionPtr": 13, "lTagSectionPtr": 12, "lNumTagEntries": len(tags)}
    fields |= {"fADCSampleInterval": 500, "fADCRange": 10, "lADCResolution": 2000}
    fields |= {"lFileStartDate": 20010203, "nADCSamplingSeq": [0, 1] + [-1] * 14}
    fields |= {"sADCChannelName": [name.encode() for name in NAMES] * 8, "sADCUnits": [b"mV"] * 16}
    fields |= {
        key: [1] * 16 for key in ("fADCProgrammableGain", "fInstrumentScaleFactor", "fSignalGain")
    }
    file = bytearray(512 * 13)
    for key, at, form in axonrawio.headerDescriptionV1:
        if (value := (fields | changes).get(key)) is not None:
            struct.pack_into(f"<{form}", file, at, *(value if isinstance(value, list) else [value]))
    for i, (tick, text) in enumerate(tags):
        struct.pack_into("<i56s", file, 512 * 12 + 64 * i, tick, text.ljust(56).encode())
    return saved(path, bytes(file) + counts.T.astype("<i2").tobytes())


def abf2(path, sweeps=1, tags=()):
    def packed(description, **fields):
        return b"".join(
            struct.pack(f"<{form}", fields[key]) if key in fields else bytes(struct.calcsize(form))
            for key, form in description
        )

    length = COUNTS.size // sweeps
    gains = dict.fromkeys(("fADCProgrammableGain", "fInstrumentScaleFactor", "fSignalGain"), 1)
    protocol = {
        "nOperationMode": 5 if sweeps > 1 else 3,
        "fADCSequenceInterval": 1000,
        "fSynchTimeUnit": 100,
    }
    protocol |= {"lNumSamplesPerEpisode": length, "fADCRange": 10, "lADCResolution": 2000}
    sections = {
        "ProtocolSection": [packed(axonrawio.protocolInfoDescription, **protocol)],
        "ADCSection": [
            packed(axonrawio.ADCInfoDescription, lADCChannelNameIndex=i, lADCUnitsIndex=3, **gains)
            for i in (1, 2)
        ],
        "StringsSection": [b"SSCH\0\0II\0V1\0mV\0"],
        "TagSection": [struct.pack("<i56s4x", tick, text.encode()) for tick, text in tags],
        "SynchArraySection": [struct.pack("<2i", 100_000 * i, length) for i in range(sweeps)],
        "DataSection": [count.tobytes() for count in COUNTS.T.astype("<i2").ravel()],
    }
    file = bytearray(
        struct.pack("<4s4B3I", b"ABF2", 0, 0, 6, 2, 512, sweeps, 20010203).ljust(512, b"\0")
    )
    for name, entries in sections.items():
        if entries:
            file.extend(bytes(-len(file) % 512))
            at = 76 + 16 * axonrawio.sectionNames.index(name)
            struct.pack_into("<IIq", file, at, len(file) // 512, len(entries[0]), len(entries))
            file.extend(b"".join(entries))
    return saved(path, bytes(file))


TEXT = [bard, prucka, carto, ensite, acqknowledge_text]
EVERY = [*TEXT, labchart_mat, acqknowledge_mat, muse, aecg, dicom, ishne, hdf5, spike2, abf1, abf2]
