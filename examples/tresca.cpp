// Tresca friction: an elastic block lies on a rough floor, and is pushed sideways at its top.
//
// The displacement u minimizes u'Ku/2 - load'u + sum of bound |u_T| over the nodes on the floor,
// where u_N >= 0. So f = Ku - load, and q is a Euclidean norm and a bound at each of those nodes.

#include <cstdio>
#include <scdvi_eigen.hpp>

#include "block.hpp"

constexpr double PRESSURE = 1, SLIP_BOUND = 0.3;

// The horizontal unknowns come first, in pairs, so that each term covers one range.
static int unknown(int node, int axis) { return axis < 2 ? 2 * node + axis : 2 * NODES + node; }

static Sparse stiffness() { return Block{1500, 1000, unknown}.stiffness(); }

int main() {
    VectorXd weight = VectorXd::Zero(3 * NODES), push = weight, bounds(FLOOR);
    for (int node = 0; node < FLOOR; ++node) {
        const int top = NODES - FLOOR + node;
        weight[unknown(top, 2)] = -PRESSURE * area(top);
        push[unknown(top, 0)] = SLIP_BOUND * area(top);
        bounds[node] = SLIP_BOUND * area(node);
    }

    scdvi::Solver solver(3 * NODES);
    scdvi::set_affine_sparse(solver, stiffness(), -weight);
    solver.add_norm(unknown(0, 0), FLOOR, 2, bounds); // Friction.
    solver.add_box(unknown(0, 2), FLOOR, 0.0);        // The floor.

    // With a push of 1 the whole block would slide away.
    std::printf("push  iterations  sticking  friction  support  largest slip\n");
    VectorXd u = VectorXd::Zero(3 * NODES), forces(3 * NODES);
    for (const double level : {0.2, 0.4, 0.6, 0.8, 0.95}) {
        solver.set_affine_offset(-(weight + level * push));
        const scdvi::Result result = solver.solve(u);
        if (!result) {
            std::fprintf(stderr, "tresca: %s\n", result.message.c_str());
            return 1;
        }
        solver.subgradient(forces); // What the block exerts on the floor.

        const VectorXd slip = Eigen::Matrix2Xd::Map(u.data(), 2, FLOOR).colwise().norm();
        const double friction = Eigen::Matrix2Xd::Map(forces.data(), 2, FLOOR).row(0).sum();
        const double support = -forces.segment(unknown(0, 2), FLOOR).sum();
        std::printf("%4.2f  %10d  %5td/%d  %8.4f  %7.4f  %12.3e\n", level,
                    static_cast<int>(result.iterations), (slip.array() == 0).count(), FLOOR,
                    friction, support, slip.maxCoeff());
    }
}
