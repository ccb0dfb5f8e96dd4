// Coulomb friction in displacement form: a steel block, clamped at one end, is pressed on a wavy
// floor, and then pushed sideways at its top in steps. All is in metres and pascals.
//
//     friction [RESULT.vtk]
//
// f = Ku - load keeps the numbering of the mesh. The map gives the gap of each node above the floor,
// and its slip since the last step, along the floor's normal and tangents there.

#include <Eigen/Geometry>
#include <cmath>
#include <cstdio>
#include <fstream>
#include <scdvi_eigen.hpp>

#include "block.hpp"

using Columns = Eigen::Matrix3Xd;

constexpr int N = 3 * NODES, CONTACTS = LENGTH * (WIDTH + 1);
constexpr double PRESSURE = 1e8, FRICTION = 0.3, WAVE = 6e-4;

static int unknown(int node, int axis) { return 3 * node + axis; }

// The clamped nodes, at x = 0, have no contact.
static int node_of(int contact) { return node_at({1 + contact % LENGTH, contact / LENGTH, 0}); }

// Writes the gaps of the unloaded block, and returns the rows that turn u into the floor's frames.
static Sparse floor_frames(VectorXd &gaps) {
    Entries entries;
    for (int contact = 0; contact < CONTACTS; ++contact) {
        const int node = node_of(contact), x = place_of(node).x();
        gaps[contact] = WAVE * (1 + std::cos(x));
        const Vector3d normal = Vector3d(-WAVE * std::sin(x), 0, 1).normalized();
        const Vector3d frame[] = {normal, Vector3d::UnitY().cross(normal), Vector3d::UnitY()};
        for (int k = 0; k < 3; ++k)
            for (int axis = 0; axis < 3; ++axis)
                entries.emplace_back(3 * contact + k, unknown(node, axis), frame[k][axis]);
    }
    Sparse frames(3 * CONTACTS, N);
    frames.setFromTriplets(entries.begin(), entries.end());
    return frames;
}

// In the legacy format of VTK, for a viewer such as ParaView.
static bool write_vtk(const char *path, const VectorXd &u, const VectorXd &forces) {
    std::ofstream file(path);
    file << "# vtk DataFile Version 3.0\nblock\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS "
         << LENGTH + 1 << ' ' << WIDTH + 1 << ' ' << HEIGHT + 1
         << "\nORIGIN 0 0 0\nSPACING 1 1 1\nPOINT_DATA " << NODES
         << "\nVECTORS displacement double\n" << Columns::Map(u.data(), 3, NODES).transpose()
         << "\nVECTORS contact_force double\n" << Columns::Map(forces.data(), 3, NODES).transpose()
         << std::endl;
    if (!file) std::perror(path);
    return file.good();
}

int main(int count, char **arguments) {
    VectorXd weight = VectorXd::Zero(N), push = weight, room = VectorXd::Constant(N, INFINITY);
    for (int node = 0; node < NODES; ++node) {
        if (place_of(node).x() == 0) room.segment<3>(unknown(node, 0)).setZero();
        if (place_of(node).z() < HEIGHT) continue;
        weight[unknown(node, 2)] = -PRESSURE * area(node);
        push[unknown(node, 1)] = PRESSURE * area(node);
    }
    VectorXd gaps(CONTACTS), u = VectorXd::Zero(N), forces(3 * CONTACTS);
    const Sparse stiffness = Block{1.2e11, 8e10, unknown}.stiffness(), frames = floor_frames(gaps);

    scdvi::Solver solver(N);
    scdvi::set_affine_sparse(solver, stiffness, -weight);
    solver.add_box(0, N, -room, room); // The clamp.
    scdvi::set_map(solver, frames);
    solver.add_coulomb(N, CONTACTS, 3, FRICTION);

    std::printf("push  iterations  open  sticking  sliding  error\n");
    for (const double level : {0.0, 0.1, 0.2, 0.3, 0.35}) {
        VectorXd offset = -(frames * u);
        Columns::Map(offset.data(), 3, CONTACTS).row(0) = gaps;
        scdvi::set_map(solver, frames, offset); // With as many outputs, their term stays.
        solver.set_affine_offset(-(weight + level * push));
        const scdvi::Result result = solver.solve(u);
        if (!result) {
            std::fprintf(stderr, "friction: %s\n", result.message.c_str());
            return 1;
        }
        solver.multipliers(forces);
        forces = -forces;

        // What is left of the balance of forces and of Coulomb's law, in units of the pressure.
        const VectorXd motion = frames * u + offset;
        const VectorXd left = stiffness * u - weight - level * push - frames.transpose() * forces;
        double error = left.cwiseAbs().cwiseMin(room).maxCoeff();
        int open = 0, sliding = 0;
        for (int k = 0; k < 3 * CONTACTS; k += 3) {
            const Eigen::Vector2d slip = motion.segment<2>(k + 1), drag = forces.segment<2>(k + 1);
            const double bound = FRICTION * forces[k];
            const bool slides = bound > 0 && slip.norm() > 1e-9 * WAVE;
            error = std::max({error, std::abs(std::min(forces[k], PRESSURE * motion[k] / WAVE)),
                              slides ? (drag + bound * slip.normalized()).norm()
                                     : drag.norm() - bound});
            open += bound == 0;
            sliding += slides;
        }
        std::printf("%4.2f  %10d  %4d  %8d  %7d  %5.0e\n", level,
                    static_cast<int>(result.iterations), open, CONTACTS - open - sliding, sliding,
                    error / PRESSURE);
    }
    return count > 1 && !write_vtk(arguments[1], u, frames.transpose() * forces);
}
