"""The .stg file: a zip of one JSON manifest and plain .npy arrays. See docs/file-format.md."""

import io
import json
import math
import os
import zipfile
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .. import limits
from .._version import __version__
from ..base.files import write_atomically
from ..data.table import CellTable
from ..errors import StagewidgetsError
from ..inference.coded_posterior import CodedPosterior
from ..model.prior import Prior
from ..model.specification import Specification
from ..sampler.chain import MOVES, Checkpoint
from ..sampler.driver import Draws, Samples, label_type
from ..sampler.settings import Settings

FORMAT = "stagewidgets posterior"
VERSION = 1
_MANIFEST = "manifest.json"
_TABLE_ARRAYS = ("cells", "counts", "scales", "moments")


def save(coded: CodedPosterior, target: str | os.PathLike[str] | BinaryIO) -> None:
    """Write to a path, atomically, or to an open file."""
    manifest, arrays = _describe(coded)
    text = json.dumps(manifest, indent=1, default=_unsaveable)

    def write(file: BinaryIO) -> None:
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr(_MANIFEST, text)
            for name, array in arrays.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, array, (1, 0), allow_pickle=False)

    if isinstance(target, str | os.PathLike):
        write_atomically(target, write)
    else:
        write(target)


def _unsaveable(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    raise StagewidgetsError(
        f"The column name {value!r} cannot be saved. Rename it to text or a number, and fit again."
    )


def _describe(coded: CodedPosterior) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    spec, samples, table = coded.spec, coded.samples, coded.spec.table
    arrays = {name: getattr(table, name) for name in _TABLE_ARRAYS}
    variables = []
    for depth, draws in samples.variables.items():
        arrays[f"{depth}/partitions"] = draws.labels
        arrays[f"{depth}/log_posterior"] = draws.log_posterior
        if not draws.exact:
            arrays[f"{depth}/state"] = np.stack([chain.labels for chain in draws.checkpoints])
        chains = [{"rng": c.rng_state, "moves": c.tally.tolist()} for c in draws.checkpoints]
        variables.append({"depth": depth, "chains": chains})
    weights = [spec.prior.covariates[name] for name in table.covariates]
    manifest = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": __version__,
        "names": table.names,
        "levels": table.levels,
        "covariates": table.covariates,
        "dropped": table.dropped,
        "notices": table.notices,
        "question": asdict(spec.question),
        "contexts": spec.contexts,
        "prior_only": spec.prior_only,
        "prior": asdict(spec.prior) | {"covariates": weights},
        "settings": asdict(samples.settings),
        "iteration": samples.iteration,
        "learned": variables,
    }
    return manifest, arrays


def is_posterior_file(source: Path | bytes) -> bool:
    """Tell one of our files from other zips, such as Excel's, by its first member."""
    if isinstance(source, Path):
        if not source.is_file():
            return False
        with source.open("rb") as file:
            source = file.read(64)
    return source.startswith(b"PK") and source.startswith(_MANIFEST.encode(), 30)


def load(source: str | os.PathLike[str] | BinaryIO) -> CodedPosterior:
    """Read a file, checking everything that a kernel would otherwise take on trust."""
    is_path = isinstance(source, str | os.PathLike)
    name = source if is_path else getattr(source, "name", "The file")
    try:
        content = Path(source).expanduser().read_bytes() if is_path else source.read()  # type: ignore[arg-type, union-attr]
    except OSError as error:
        raise StagewidgetsError(f"Cannot open '{name}': {error.strerror}.") from error
    foreign = f"'{name}' is not a saved stagewidgets posterior. To read a table, use read_table."
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > 2 * limits.MAX_DRAW_BYTES:
                raise ValueError("it claims to be larger than any fit can be")
            manifest = (
                json.loads(archive.read(_MANIFEST)) if _MANIFEST in archive.namelist() else {}
            )
            if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
                problem = foreign
            elif manifest["version"] > VERSION:
                problem = (
                    f"'{name}' has format version {manifest['version']}, which is newer than this "
                    f"release reads ({VERSION}). Upgrade stagewidgets."
                )
            else:
                return _restore(manifest, archive)
    except (
        zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError, RuntimeError,
    ) as error:  # fmt: skip
        problem = f"'{name}' is truncated or damaged ({error}). Copy it again, or fit again."
        if isinstance(error, zipfile.BadZipFile) and not b"PK".startswith(content[:2]):
            problem = foreign
    raise StagewidgetsError(problem)


def _array(
    archive: zipfile.ZipFile,
    name: str,
    dtype: Any,
    shape: tuple[int | None, ...],
    below: Any = None,
) -> np.ndarray:
    """Read an array of a known shape, whose values, given `below`, lie from 0 up to it."""
    member = io.BytesIO(content := archive.read(f"{name}.npy"))
    np.lib.format.read_magic(member)
    found, fortran, stored = np.lib.format.read_array_header_1_0(member)
    fits = len(found) == len(shape) and all(
        n in (None, m) for n, m in zip(shape, found, strict=True)
    )
    if not fits or stored.kind != np.dtype(dtype).kind:
        raise ValueError(f"{name} has the wrong shape or type")
    array = np.frombuffer(content, stored, math.prod(found), member.tell())
    array = array.reshape(found, order="F" if fortran else "C")
    if not (np.isfinite(array) if below is None else (array >= 0) & (array < below)).all():
        raise ValueError(f"{name} has values out of range")
    array = np.ascontiguousarray(array, dtype)
    array.flags.writeable = False
    return array


def _hashable(name: Any) -> Any:
    return tuple(map(_hashable, name)) if isinstance(name, list) else name


def _restore(manifest: dict[str, Any], archive: zipfile.ZipFile) -> CodedPosterior:
    names, levels, covariates = (_hashable(manifest[k]) for k in ("names", "levels", "covariates"))
    cells = _array(archive, "cells", np.int16, (None, len(names)), [len(of) for of in levels])
    table = CellTable(
        names,
        levels,
        cells,
        _array(archive, "counts", np.int64, (len(cells),), limits.MAX_TOTAL_COUNT + 1),
        covariates,
        _array(archive, "scales", float, (len(covariates), 2)),
        _array(archive, "moments", float, (len(cells), len(covariates), 2)),
        int(manifest["dropped"]),
        tuple(map(str, manifest["notices"])),
    )
    weights = dict(zip(covariates, manifest["prior"]["covariates"], strict=True))
    question, roles = manifest["question"], {}
    for role, of in (("treated", "treatment"), ("control", "treatment"), ("event", "outcome")):
        if question[of] is not None:
            roles[of] = names[question[of]]
            roles[role] = None if question[role] is None else levels[question[of]][question[role]]
    spec = Specification.build(
        table,
        Prior(**manifest["prior"] | {"covariates": weights}),
        learn=[names[variable["depth"]] for variable in manifest["learned"]],
        contexts=manifest["contexts"],
        prior_only=bool(manifest["prior_only"]),
        **roles,
    )
    settings, iteration = Settings(**manifest["settings"]), int(manifest["iteration"])
    if (iteration - settings.tune) // settings.thin != settings.draws:
        raise ValueError("its iterations and draws disagree")
    variables = {
        depth: _draws(archive, depth, spec.tree.size(depth), variable["chains"], settings)
        for depth, variable in zip(spec.learned, manifest["learned"], strict=True)
    }
    return CodedPosterior(spec, Samples(settings, iteration, variables))


def _draws(
    archive: zipfile.ZipFile, depth: int, size: int, chains: list[Any], settings: Settings
) -> Draws:
    shape = (settings.chains, settings.draws)
    checkpoints = []
    if not settings.is_exact(size):
        states = _array(archive, f"{depth}/state", np.int32, (settings.chains, size), size)
        for labels, chain in zip(states, chains, strict=True):
            if len(np.unique(labels)) != labels.max() + 1:
                raise ValueError("a chain's stages have gaps")
            np.random.PCG64().state = chain["rng"]  # refuses a state that is not one
            tally = np.array(chain["moves"], dtype=np.int64).reshape(len(MOVES), 2)
            checkpoints.append(Checkpoint(labels, chain["rng"], tally))
    return Draws(
        _array(archive, f"{depth}/partitions", label_type(size), (*shape, size), size),
        _array(archive, f"{depth}/log_posterior", float, shape),
        tuple(checkpoints),
    )
