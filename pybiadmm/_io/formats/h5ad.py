"""AnnData, in HDF5 or zarr and of any age, and the MuData that holds several."""

from __future__ import annotations

from typing import Any

from ..._base import memory
from ..._prepare.containers import anndata_axes, as_entries
from ..._prepare.stored import OnDisk, check_chunks
from ..source import MAX_BYTES, Options, Sheet, library, option, some
from ..text.grid import as_text

_GENES = "rna", "gex", "gene expression", "gene_expression", "sct"


def place_of(layers: list[str], has_x: bool, has_raw: bool, options: Options) -> str:
    """Return where an AnnData keeps the matrix that `layer` names."""
    places: dict[Any, str] = {"raw": "raw/X"} if has_raw else {}
    places |= {name: f"layers/{name}" for name in layers}
    known = options.layers = sorted(places, key=lambda name: name == "raw")
    if not isinstance(options.layer, str | None):
        raise ValueError(f"it has no layer {options.layer!r}; {option('layer')} is a name.")
    if options.layer in places or (has_x and options.layer == "X"):
        place, options.layer = places.get(options.layer, "X"), None
    elif has_x:  # it may yet name a type of feature
        place = "X"
    else:
        raise ValueError(f"it has no X; {option('layer')} may be {some(known) or 'nothing'}.")
    if known:
        options.notes.append(f"{place} is read; {option('layer')} may be {some(known)}")
    return place


def holds(group: Any, key: str) -> bool:
    """A matrix that is None may be stored as an empty dataset."""
    return key in group and bool(getattr(group[key], "shape", True))


def sheet(root: Any, options: Options, may_stay: bool) -> Sheet:
    """Read one matrix of an HDF5 or zarr group. If it `may_stay`, a large one is not held."""
    anndata = library("anndata", "h5ad")
    layers = list(root["layers"].keys()) if "layers" in root else []
    has_raw = holds(root, "raw") and "X" in root["raw"]
    node = root[place := place_of(layers, holds(root, "X"), has_raw, options)]
    cells = node if hasattr(node, "shape") else node["data"]
    keys = "obs", "raw/var" if place == "raw/X" else "var"
    rows, columns, info = anndata_axes(*(anndata.io.read_elem(root[key]) for key in keys))
    if may_stay and 8 * cells.size > MAX_BYTES:
        values = OnDisk.of(node)
    elif memory.fits(24.0 * cells.size):
        check_chunks(node)
        values = anndata.io.read_elem(node)
    else:
        raise ValueError(f"its {place} needs more memory than is free. Unpack the file first.")
    return Sheet("AnnData", values, rows, columns, False, info)


def of_store(root: Any, options: Options) -> Sheet:
    """Read the AnnData or MuData in an open group."""
    if "mod" in root:
        return of_modalities(root, options, True)
    if "obs" not in root or "var" not in root:
        raise ValueError("it holds no AnnData: it lacks obs or var. Pass one of its arrays.")
    return sheet(root, options, True)


def of_early_version(file: Any, place: Any, options: Options) -> Sheet:
    """Before anndata 0.7, a table was one dataset, with its categories elsewhere."""
    sizes: list[int] = []
    file.visititems(lambda _, node: sizes.append(getattr(node, "nbytes", 0)))
    if not memory.fits(3.0 * sum(sizes)):
        raise MemoryError
    cells = library("anndata", "h5ad").read_h5ad(place)
    layers = [name for name in cells.layers if name]
    key = place_of(layers, cells.X is not None, cells.raw is not None, options)
    holder = cells.raw if key == "raw/X" else cells
    values = cells.layers[key[7:]] if key.startswith("layers/") else holder.X
    rows, columns, info = anndata_axes(cells.obs, holder.var)
    return Sheet("AnnData", values, rows, columns, False, info)


def chosen_modality(layers: dict[str, list[str]], options: Options) -> str:
    """`layer` names a modality, one of the default's layers, or both, as in "rna/counts"."""
    if not (names := list(layers)):
        raise ValueError("it holds no modality.")
    usual = next((name for gene in _GENES for name in names if name.lower() == gene), names[0])
    name, _, layer = (options.layer or usual).partition("/")
    if name not in names:
        if name not in (*layers[usual], "raw", "X"):
            raise ValueError(
                f"it has no modality {name!r}; {option('layer')} may be {some(names)}."
            )
        name, layer = usual, name
    if others := [own for own in names if own != name]:
        options.notes.append(
            f"{name!r} is read, and {some(others)} set aside; see {option('layer')}"
        )
    options.layer = layer or None
    return name


def of_modalities(file: Any, options: Options, may_stay: bool) -> Sheet:
    groups = file["mod"]
    order = [*map(as_text, groups.attrs.get("mod-order", ())), *groups]
    names = [name for name in dict.fromkeys(order) if name in groups]
    name = chosen_modality({own: list(groups[own].get("layers", ())) for own in names}, options)
    found = sheet(file["mod"][name], options, may_stay)
    if (
        "obs" in file
        and (shared := library("anndata", "h5ad").io.read_elem(file["obs"])).index.is_unique
    ):
        for title, own in shared.reindex(found.rows).items():
            if str(title).partition(":")[0] not in names:  # those are copies of a modality's
                found.info[0].setdefault(str(title), as_entries(own))
    return found._replace(kind="MuData")
