"""A fit as a JSON manifest and named arrays, and back."""

from dataclasses import asdict, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ... import limits
from ...base.notes import Note
from ...data.options import Collection
from ...data.table import CellTable
from ...inference.coded_posterior import CodedPosterior
from ...inference.priors.problems import problem_of
from ...inference.priors.rule_driver import RuleDraws
from ...model.merges import merges_from_json, merges_to_json
from ...model.prior import Prior
from ...model.rule_prior import RulePrior
from ...model.specification import ModelOptions, Specification
from ...rules.forest import Forest
from ...rules.problem import Scope
from ...sampler.chain import MOVES, Checkpoint
from ...sampler.driver import Draws, Samples, label_type
from ...sampler.settings import Settings
from .old_versions import adjustment_of_version_2, rows_of_version_2, upgraded
from .rows import Arrays, Manifest, ReadArray, describe_rows, restore_adjustment, restore_rows

_TABLE_ARRAYS = ("cells", "counts", "scales", "moments")
_ROLES = ("treatment", "outcome", "treated", "control", "event")


def describe(coded: CodedPosterior) -> tuple[Manifest, Arrays]:
    """Return what the newest version holds."""
    spec, samples, table = coded.spec, coded.samples, coded.spec.table
    of_rows, held_out = describe_rows(coded)
    arrays = {name: getattr(table, name) for name in _TABLE_ARRAYS} | held_out
    variables = []
    for depth, draws in samples.variables.items():
        entry, own = _describe_draws(draws)
        variables.append({"depth": depth, **entry})
        arrays |= {f"{depth}/{name}": array for name, array in own.items()}
    manifest = {
        "names": table.names,
        "levels": table.levels,
        "covariates": table.covariates,
        "bands": [{"depth": depth, "cuts": cuts.tolist()} for depth, cuts in table.bands.items()],
        "dropped": table.dropped,
        "notices": [asdict(note) for note in table.notices],
        "gaps": sorted(table.gaps),
        "pooled": [{"depth": depth, "labels": labels} for depth, labels in table.pooled.items()],
        "collection": asdict(table.collection),
        "question": {role: getattr(spec.question, role) for role in _ROLES},
        "question_first": spec.question_first,
        "contexts": "observed" if spec.tree.observed_only else "all",
        "contexts_asked": spec.options.contexts,
        "impossible": _describe_paths(spec),
        **of_rows,
        "prior_only": spec.prior_only,
        **_describe_prior(spec),
        "settings": asdict(samples.settings),
        "iteration": samples.iteration,
        "learned": variables,
    }
    return manifest, arrays


def _describe_paths(spec: Specification) -> Any:
    """List each path as [name, levels] pairs, since a JSON key can only be text."""
    paths = spec.options.impossible
    return paths if isinstance(paths, str) else [list(path.items()) for path in paths]


def _describe_prior(spec: Specification) -> Manifest:
    if isinstance(spec.prior, RulePrior):
        return {"prior_kind": "rules", "prior": asdict(spec.prior)}
    weights = [spec.prior.covariates[name] for name in spec.table.covariates]
    fields = merges_to_json(asdict(spec.prior)) | {"covariates": weights}
    return {"prior_kind": "paper", "prior": fields}


def _describe_draws(draws: Draws | RuleDraws) -> tuple[Manifest, Arrays]:
    arrays = {"log_posterior": draws.log_posterior}
    if isinstance(draws, RuleDraws):
        forest = Forest.join(draws.forests)
        # Shifted by one, so that a leaf is 0 and every value is a position.
        arrays |= {"splits": forest.preorder + np.int16(1), "starts": forest.starts}
        return {"scope": asdict(draws.scope)}, arrays
    arrays["partitions"] = draws.labels
    if not draws.exact:
        arrays["state"] = np.stack([chain.labels for chain in draws.checkpoints])
    chains = [{"rng": c.rng_state, "moves": c.tally.tolist()} for c in draws.checkpoints]
    return {"chains": chains}, arrays


def restore(manifest: Manifest, read: ReadArray) -> CodedPosterior:
    """Rebuild a fit, checking everything that a kernel would otherwise take on trust."""
    version, manifest = manifest["version"], upgraded(manifest)
    table, entry = _table(manifest, read), manifest["adjustment"]
    if version == 2 and entry is not None:
        table = replace(table, listed=rows_of_version_2(table, read))
    elif manifest["records"] is not None:
        table = replace(table, listed=restore_rows(table, manifest["records"], read))
    spec = _specification(manifest, table)
    if entry is not None:
        held = adjustment_of_version_2 if version == 2 else restore_adjustment
        spec = replace(spec, stored_adjustment=held(spec, entry, read))
    settings, iteration = Settings(**manifest["settings"]), int(manifest["iteration"])
    if (iteration - settings.tune) // settings.thin != settings.draws:
        raise ValueError("its iterations and draws disagree")
    draws_of = _rule_draws if isinstance(spec.prior, RulePrior) else _partition_draws
    variables: dict[int, Any] = {
        depth: draws_of(read, spec, depth, entry, settings)
        for depth, entry in zip(spec.learned, manifest["learned"], strict=True)
    }
    return CodedPosterior(spec, Samples(settings, iteration, variables))


def _hashable(name: Any) -> Any:
    return tuple(map(_hashable, name)) if isinstance(name, list) else name


def _note(fields: Manifest) -> Note:
    own: Manifest = {key: str(fields[key]) for key in ("kind", "text", "advice")}
    own |= {key: _hashable(fields[key]) for key in ("columns", "arguments")}
    return Note(**fields | own)


def _table(manifest: Manifest, read: ReadArray) -> CellTable:
    names, levels, covariates = (_hashable(manifest[k]) for k in ("names", "levels", "covariates"))
    cells = read("cells", np.int16, (None, len(names)), [len(of) for of in levels])
    bands = {int(of["depth"]): np.array(of["cuts"], dtype=float) for of in manifest["bands"]}
    for depth, cuts in bands.items():
        if depth < 0 or len(levels[depth]) - len(cuts) not in (1, 2) or (np.diff(cuts) <= 0).any():
            raise ValueError("its bands and levels disagree")
    return CellTable(
        names,
        levels,
        cells,
        read("counts", np.int64, (len(cells),), limits.MAX_TOTAL_COUNT + 1),
        covariates,
        read("scales", float, (len(covariates), 2)),
        read("moments", float, (len(cells), len(covariates), 2)),
        int(manifest["dropped"]),
        tuple(map(_note, manifest["notices"])),
        bands,
        {int(depth): len(levels[depth]) - 1 for depth in manifest["gaps"]},
        {int(of["depth"]): tuple(of["labels"]) for of in manifest["pooled"]},
        Collection(**{key: _hashable(value) for key, value in manifest["collection"].items()}),
    )


def _prior(manifest: Manifest, table: CellTable) -> Prior | RulePrior:
    fields = merges_from_json(manifest["prior"])
    if manifest["prior_kind"] == "rules":
        return RulePrior(**fields)
    weights = dict(zip(table.covariates, fields["covariates"], strict=True))
    return Prior(**dict[str, Any](fields, covariates=weights))


def _specification(manifest: Manifest, table: CellTable) -> Specification:
    question, roles = manifest["question"], {}
    for role, of in (("treated", "treatment"), ("control", "treatment"), ("event", "outcome")):
        if (depth := question[of]) is not None:
            roles[of] = table.names[depth]
            levels, stated = table.levels[depth], question[role]
            if stated is not None:
                roles[role] = [levels[i] for i in stated] if role == "event" else levels[stated]
    paths = manifest["impossible"]
    options = ModelOptions(
        impossible=paths if isinstance(paths, str) else list(map(dict, _hashable(paths))),
        learn=[table.names[variable["depth"]] for variable in manifest["learned"]],
        contexts=manifest["contexts"],
        prior_only=bool(manifest["prior_only"]),
        question_first=bool(manifest["question_first"]),
        **roles,
    )
    spec = Specification.build(table, _prior(manifest, table), options)
    return replace(spec, options=replace(spec.options, contexts=manifest["contexts_asked"]))


def _partition_draws(
    read: ReadArray, spec: Specification, depth: int, entry: Manifest, settings: Settings
) -> Draws:
    shape, size = (settings.chains, settings.draws), spec.tree.size(depth)
    checkpoints = []
    if not settings.is_exact(size):
        states = read(f"{depth}/state", np.int32, (settings.chains, size), size)
        allowed = problem_of(spec, depth).constraints
        for labels, chain in zip(states, entry["chains"], strict=True):
            if len(np.unique(labels)) != labels.max() + 1:
                raise ValueError("a chain's stages have gaps")
            if not allowed.allows(labels):
                raise ValueError("a chain's stages break the prior's constraints")
            np.random.PCG64().state = chain["rng"]  # refuses a state that is not one
            tally = np.array(chain["moves"], dtype=np.int64).reshape(len(MOVES), 2)
            checkpoints.append(Checkpoint(labels, chain["rng"], tally))
    return Draws(
        read(f"{depth}/partitions", label_type(size), (*shape, size), size),
        read(f"{depth}/log_posterior", float, shape),
        tuple(checkpoints),
    )


def _rule_draws(
    read: ReadArray, spec: Specification, depth: int, entry: Manifest, settings: Settings
) -> RuleDraws:
    widths = np.array([spec.tree.width(j) for j in range(depth)], dtype=np.int64)
    splits = read(f"{depth}/splits", np.int16, (None,), depth + 1)
    trees = settings.chains * settings.draws
    starts = read(f"{depth}/starts", np.int64, (trees + 1,), len(splits) + 1)
    forest = Forest(splits - np.int16(1), starts, widths)
    forest.check()
    candidates, deepest = entry["scope"]["candidates"], entry["scope"]["depth"]
    if candidates != sorted(set(candidates) & set(np.flatnonzero(widths > 1).tolist())):
        raise ValueError("its rules name variables that they cannot")
    return RuleDraws(
        tuple(forest[a:b] for a, b in pairwise(range(0, trees + 1, settings.draws))),
        read(f"{depth}/log_posterior", float, (settings.chains, settings.draws)),
        Scope(tuple(map(int, candidates)), None if deepest is None else max(int(deepest), 0)),
    )
