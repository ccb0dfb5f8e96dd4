! Copies, empty names and nested solves. Valgrind shows what these leak or free twice.
module lifetime_tests
  use checks
  implicit none

  type :: body
    type(scdvi_solver) :: solver
    real(dp), allocatable :: position(:)
  end type

contains

  subroutine test_lifetimes()
    call test_creation()
    call test_copies()
    call test_growing_arrays()
    call test_nesting()
  end subroutine

  subroutine test_creation()
    type(scdvi_solver) :: solver, kept

    call solver%set_function(skew_f, stat=stat, errmsg=errmsg)
    call check_failure(scdvi_error_state, 'not been created')
    call solver%add_box([0.0_dp], stat=stat, errmsg=errmsg)
    call check_failure(scdvi_error_state, 'not been created')
    call solver%create(-1, stat, errmsg)
    call check_failure(scdvi_error_argument, 'n = -1')
    call skew(solver)
    call solver%create(2, stat, errmsg)
    call check_failure(scdvi_error_state, 'already names a solver')
    call check_skew(solver, 'after a failed creation')

    kept = solver
    solver = scdvi_solver()
    call solver%create(2)
    call check(solver%size() == 2, 'a second creation')
    call check_skew(kept, 'the solver that was let go')
    call kept%destroy()

    call prox_at(solver, [real(dp) ::])
    call check_solution(solver, [real(dp) ::], 'no unknowns')
    call solver%destroy()
    call solver%destroy()
    call check_empty(solver)
  end subroutine

  subroutine check_empty(solver)
    type(scdvi_solver), intent(in) :: solver
    real(dp) :: x(3)

    x = 0
    call solver%solve(x, stat, errmsg)
    call check_failure(scdvi_error_state, 'has been destroyed')
    call solver%set_function(skew_f, stat=stat, errmsg=errmsg)
    call check_failure(scdvi_error_state, 'has been destroyed')
  end subroutine

  subroutine test_copies()
    type(scdvi_solver) :: first, several(3)
    type(scdvi_solver), allocatable :: cloned, moved

    call skew(first)
    several = first
    allocate(cloned, source=first)
    call move_alloc(cloned, moved)
    call check_skew(moved, 'a clone that was moved')
    deallocate(moved)
    call check_skew(several(3), 'an assigned name')

    call several(2)%destroy()
    call check_empty(several(2))
    first = scdvi_solver()
    call first%destroy()
    call check_empty(first)
  end subroutine

  !> Its solution is k.
  type(scdvi_solver) function solver_for(k) result(solver)
    integer, intent(in) :: k

    call prox_at(solver, [real(k, dp)])
  end function

  subroutine test_growing_arrays()
    type(body), allocatable :: bodies(:)
    type(scdvi_solver), allocatable :: solvers(:)
    type(body) :: next
    integer :: k

    allocate(bodies(0), solvers(0))
    do k = 1, 20
      next = body(solver_for(k), [0.0_dp])
      bodies = [bodies, next]
      solvers = [next%solver, solvers]
    end do
    bodies = bodies(20:1:-1)
    do k = 1, 20
      call check_solution(bodies(k)%solver, [real(21 - k, dp)], 'a solver in a grown array')
    end do

    call solvers(:10)%destroy()
    call check_empty(solvers(10))
    bodies = bodies(11:)
    call check_solution(bodies(1)%solver, [10.0_dp], 'a solver in a shrunk array')
    do k = 1, 10
      call bodies(k)%solver%destroy()
    end do
  end subroutine

  subroutine test_nesting()
    type(scdvi_solver), target :: inner
    type(scdvi_solver) :: outer
    real(dp) :: x(1)

    call skew(inner)
    call outer%create(1)
    call outer%set_function(solve_within, context=inner)
    call check_solution(outer, [2.0_dp], 'nested solves')

    x = 0
    call outer%set_monitor(destroy_own)
    call outer%solve(x, stat, errmsg)
    call check_failure(scdvi_stopped, 'a callback has destroyed')
    call inner%destroy()
  end subroutine

  subroutine solve_within(x, f, cb)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: f(:)
    type(scdvi_callback), intent(inout) :: cb
    real(dp) :: y(3)

    call cb%solver%set_function(skew_f, stat=stat, errmsg=errmsg)
    call check_failure(scdvi_error_busy, 'busy')
    select type (inner => cb%context)
    type is (scdvi_solver)
      y = 0
      call inner%solve(y)
      f = x - y(2)
    end select
  end subroutine

  subroutine destroy_own(iteration, stage, residual, step, x, cb)
    integer, intent(in) :: iteration
    character(*), intent(in) :: stage
    real(dp), intent(in) :: residual, step, x(:)
    type(scdvi_callback), intent(inout) :: cb
    type(scdvi_solver) :: other

    other = cb%solver
    call other%destroy()
    call cb%solver%clear_terms(stat, errmsg)
    call check_failure(scdvi_error_state, 'has destroyed')
    call cb%solver%destroy()
  end subroutine

end module
