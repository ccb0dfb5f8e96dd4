"""An elastic block from scikit-fem is pressed and dragged on a rigid bump. Draws friction.png."""

import matplotlib.pyplot as plt
import numpy as np
import skfem
from scipy.sparse import identity
from skfem.models.elasticity import lame_parameters, linear_elasticity

import scdvi

MU = 0.4
mesh = skfem.MeshTri.init_tensor(np.linspace(-1, 1, 81), np.linspace(0, 1, 21) ** 1.5)
basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP1()))
stiffness = linear_elasticity(*lame_parameters(1.0, 0.3)).assemble(basis)

# The top is moved down and to the right.
top = basis.get_dofs(lambda x: x[1] == 1)
u = basis.zeros()
u[top.nodal["u^1"]], u[top.nodal["u^2"]] = 0.07, -0.08
K, load, _, free = skfem.condense(stiffness, x=u, D=top)

# For each node of the bottom: its gap to the bump, and then its slip.
bottom = mesh.nodes_satisfying(lambda x: x[1] == 0)
along = mesh.p[0, bottom]
gap = 0.15 * along**2
pick = identity(basis.N, format="csr")[basis.nodal_dofs[::-1, bottom].T.ravel()][:, free]
contact = scdvi.Affine(pick, np.column_stack([gap, 0 * gap]).ravel())

result = scdvi.solve(scdvi.Affine(K, -load), 0, map=contact, p=scdvi.Coulomb(MU, size=2))
assert result.converged, result.message
u[free] = result.x
normal, tangential = -result.multipliers.reshape(-1, 2).T

touches = normal > 1e-6 * normal.max()
slips = touches & (abs(tangential) > 0.9999 * MU * normal)
print(f"{touches.sum()} nodes touch, and {slips.sum()} of them slip")

figure, (body, forces) = plt.subplots(2, sharex=True, figsize=(6, 7), layout="constrained")
body.triplot(*(mesh.p + u[basis.nodal_dofs]), mesh.t.T, linewidth=0.3)
body.fill_between(along, -gap, -0.2, color="gray")
body.set(aspect="equal", title="The block on the bump")
forces.plot(along, normal, label="normal force")
forces.plot(along, -tangential, label="friction")
forces.plot(along, MU * normal, "k:", label="its limit")
forces.set(xlabel="x", ylabel="force on a node")
forces.legend()
figure.savefig("friction.png")
