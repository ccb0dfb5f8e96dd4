! Find x >= 0 with f(x) >= 0 and x * f(x) = 0.
module model
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use scdvi
  implicit none
contains
  subroutine f(x, out, cb)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: out(:)
    type(scdvi_callback), intent(inout) :: cb

    out = [exp(x(1)) + x(2) - 2, x(1) + 3 * x(2) + 1]
    cb%reply = scdvi_done
  end subroutine
end module

program minimal
  use model
  implicit none
  type(scdvi_solver) :: solver
  real(dp) :: x(2) = 1

  call solver%create(2)
  call solver%set_function(f)
  call solver%add_box(lower=[0.0_dp, 0.0_dp])
  call solver%solve(x)
  call solver%destroy()
  print '("x = (", f8.6, ", ", f8.6, ")")', x
end program
