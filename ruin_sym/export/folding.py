"""Write terms that differ only in which root they use as one sum over the roots."""

from collections import defaultdict

import sympy as sp

from ruin_sym.algebra.roots import NamedRoot
from ruin_sym.export.naming import Names, family_of, walk


def _folded(total: sp.Expr, roots: list[NamedRoot], any_root: NamedRoot) -> sp.Expr:
    alike: dict[sp.Expr, list[sp.Expr]] = defaultdict(list)
    for term in total.args:
        used = {node for node in walk(term) if isinstance(node, NamedRoot)}.intersection(roots)
        alike[term.xreplace({used.pop(): any_root}) if len(used) == 1 else term].append(term)
    if all(len(terms) < len(roots) for terms in alike.values()):
        return total
    limits = (any_root.args[0], 1, len(roots))
    return sp.Add(
        *(
            sp.Sum(pattern, limits) if len(terms) == len(roots) else sp.Add(*terms)
            for pattern, terms in alike.items()
        )
    )


def fold_roots(expr: sp.Basic, names: Names, fewest: int = 3) -> sp.Basic:
    """Fold each family of at least `fewest` roots. `names` has been introduced to `expr`."""
    families = defaultdict(list)
    for node in dict.fromkeys(walk(expr)):
        if isinstance(node, NamedRoot) and node.args[0].is_Integer:
            families[family_of(node)].append(node)
    for roots in families.values():
        letter = roots[0].letter
        numbered = {f"{letter}_{index}" for index in range(1, len(roots) + 1)}
        if len(roots) < fewest or {names.of[root] for root in roots} != numbered:
            continue
        index = sp.Dummy(integer=True, positive=True)
        any_root = roots[0].func(index, *roots[0].args[1:])
        names.of[index] = names.unused_index(expr)
        names.of[any_root] = f"{letter}_{names.of[index]}"
        sums = [node for node in walk(expr) if node.is_Add and len(node.args) >= len(roots)]
        folds = {total: _folded(total, roots, any_root) for total in dict.fromkeys(sums)}
        expr = expr.xreplace({total: fold for total, fold in folds.items() if fold != total})
    return expr
