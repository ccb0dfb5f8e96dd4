! Copies, finalization and nested solves. Valgrind shows what these leak or free twice.
module lifetime_tests
  use checks
  implicit none

  type :: nest
    type(scdvi_solver) :: inner, outer
  end type

contains

  subroutine test_lifetimes()
    call test_creation()
    call test_copies()
    call test_nesting()
  end subroutine

  subroutine test_creation()
    type(scdvi_solver) :: solver

    call solver%set_function(skew_f, stat=stat, errmsg=errmsg)
    call check_failure(scdvi_error_state, 'not been created')
    call solver%add_box([0.0_dp], stat=stat, errmsg=errmsg)
    call check_failure(scdvi_error_state, 'not been created')
    call skew(solver)
    call solver%create(-1, stat, errmsg)
    call check_failure(scdvi_error_argument, 'n = -1')
    call check_skew(solver, 'after a failed creation')

    call prox_at(solver, [real(dp) ::])
    call check_solution(solver, [real(dp) ::], 'no unknowns')
    call solver%create(2)
    call check(solver%size() == 2, 'a second creation')
    call solver%destroy()
    call solver%destroy()
    call check(solver%size() == 0, 'destruction')
  end subroutine

  subroutine test_copies()
    type(scdvi_solver) :: first, several(3)
    type(scdvi_solver), allocatable :: cloned, moved

    call skew(first)
    several = first
    several(1) = several(1)
    call first%destroy()
    call several(2)%destroy()
    call check_skew(several(3), 'an assigned solver outlives the first')

    allocate(cloned, source=several(1))
    call check_skew(cloned, 'a clone borrows')
    deallocate(cloned)
    call check_skew(several(1), 'and frees nothing')

    allocate(cloned)
    call skew(cloned)
    call move_alloc(cloned, moved)
    call check_skew(moved, 'a moved solver')
  end subroutine

  subroutine test_nesting()
    type(nest), target :: both

    call skew(both%inner)
    call both%outer%create(1)
    call both%outer%set_function(solve_within, context=both)
    call check_solution(both%outer, [2.0_dp], 'nested solves')
    call both%outer%set_monitor(destroy_own, context=both)
    block
      real(dp) :: x(1)

      x = 0
      call both%outer%solve(x)
      call check(abs(x(1) - 2) < 1e-6_dp .and. both%outer%size() == 0, 'destruction from within')
    end block
  end subroutine

  subroutine solve_within(x, f, cb)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: f(:)
    type(scdvi_callback), intent(inout) :: cb
    real(dp) :: y(3)

    select type (both => cb%context)
    type is (nest)
      if (both%outer%size() > 0) then
        call both%outer%set_function(skew_f, stat=stat, errmsg=errmsg)
        call check_failure(scdvi_error_busy, 'busy')
      end if
      y = 0
      call both%inner%solve(y)
      f = x - y(2)
    end select
  end subroutine

  subroutine destroy_own(iteration, stage, residual, step, x, cb)
    integer, intent(in) :: iteration
    character(*), intent(in) :: stage
    real(dp), intent(in) :: residual, step, x(:)
    type(scdvi_callback), intent(inout) :: cb

    select type (both => cb%context)
    type is (nest)
      call both%outer%destroy()
    end select
  end subroutine

end module
