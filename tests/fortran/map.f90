! Terms on the outputs of a map.
module map_tests
  use checks
  use, intrinsic :: iso_c_binding, only: c_int64_t
  implicit none

contains

  subroutine test_map()
    type(scdvi_solver) :: solver
    real(dp), parameter :: values(4) = [1, -1, 1, 2]
    real(dp) :: multipliers(2), x(3)

    call prox_at(solver, [real(dp) :: 3, 0, 1])
    call solver%set_map(2, scdvi_csr, [1, 3, 5], [1, 2, 2, 3], values, offset=[-1.0_dp, 0.0_dp])
    call solver%add_box(upper=[0.0_dp, 10.0_dp], first=solver%size() + 1)
    call check_solution(solver, [real(dp) :: 2, 1, 1], 'bounds on outputs')
    call solver%get_multipliers(multipliers)
    call check_near(multipliers, [1.0_dp, 0.0_dp], 'their multipliers')

    x = [2, 1, 1]
    call solver%set_multipliers(multipliers)
    call solver%solve(x)
    call check(statistic(solver, 'iterations') < 1, 'a start at the solution')

    call solver%set_map(2, scdvi_csr, [1, 5], [1, 2, 2, 3], values, stat=stat, errmsg=errmsg)
    call check_failure(scdvi_error_argument, 'rows has 2 entries, but must have 3')
    call solver%set_map(2, scdvi_csr, [1, 3, 5], [1, 2, 2, 4], values, stat=stat, errmsg=errmsg)
    call check_failure(scdvi_error_argument, 'columns[4] = 4')
    call solver%get_multipliers(x, stat=stat, errmsg=errmsg)
    call check_failure(scdvi_error_argument, 'out has 3 entries, but must have 2')

    call solver%set_map(1, scdvi_triplets, [0_c_int64_t], [2_c_int64_t], [2.0_dp], zero_based=.true.)
    call solver%add_box(lower=[4.0_dp], first=4)
    call check(solver%outputs() == 1, 'the number of outputs')
    call check_solution(solver, [real(dp) :: 3, 0, 2], 'a new map')
    call solver%destroy()
  end subroutine

end module
