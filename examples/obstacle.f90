! An obstacle problem in time: a membrane on the unit square sags under its weight onto a dome.
!
! Its height obeys u_t = laplace(u) - stiffening u**3 - load wherever it is above the dome. Each
! backward Euler step is a variational inequality, which starts from the answer of the last.

module membranes
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use scdvi
  implicit none

  type :: membrane
    integer :: side
    real(dp) :: dt, load, stiffening
    real(dp), allocatable :: previous(:), dome(:)
    ! The five-point Laplacian, negated, as triplets with the diagonal first.
    integer, allocatable :: rows(:), columns(:)
    real(dp), allocatable :: stencil(:)
  end type

contains

  subroutine discretize(m)
    type(membrane), intent(inout) :: m
    integer :: node(m%side, m%side), i, j, n
    integer, allocatable :: from(:), to(:)
    real(dp) :: h

    n = m%side**2
    h = 1.0_dp / (m%side + 1)
    node = reshape([(i, i = 1, n)], shape(node))
    allocate(from, source=[node(:m%side - 1, :), node(:, :m%side - 1)])
    allocate(to, source=[node(2:, :), node(:, 2:)])
    m%rows = [node, from, to]
    m%columns = [node, to, from]
    m%stencil = [(merge(4, -1, i <= n) / h**2, i = 1, size(m%rows))]
    m%dome = [((-0.05_dp - (i * h - 0.5_dp)**2 - (j * h - 0.5_dp)**2, &
                i = 1, m%side), j = 1, m%side)]
    m%previous = [(0.0_dp, i = 1, n)]
  end subroutine

  ! What a time step leaves unbalanced, which is the pressure of the dome.
  subroutine imbalance(u, f, cb)
    real(dp), intent(in) :: u(:)
    real(dp), intent(out) :: f(:)
    type(scdvi_callback), intent(inout) :: cb
    integer :: k

    select type (m => cb%context)
    type is (membrane)
      f = (u - m%previous) / m%dt + m%stiffening * u**3 + m%load
      do k = 1, size(m%stencil)
        f(m%rows(k)) = f(m%rows(k)) + m%stencil(k) * u(m%columns(k))
      end do
    end select
  end subroutine

  subroutine jacobian(u, values, cb)
    real(dp), intent(in) :: u(:)
    real(dp), intent(inout) :: values(:)
    type(scdvi_callback), intent(inout) :: cb

    select type (m => cb%context)
    type is (membrane)
      values = m%stencil
      values(:size(u)) = values(:size(u)) + 1 / m%dt + 3 * m%stiffening * u**2
    end select
  end subroutine

  subroutine simulate(steps)
    integer, intent(in) :: steps
    type(membrane), target :: m
    type(scdvi_solver) :: solver
    real(dp), allocatable :: u(:), free(:), force(:)
    integer :: step, iterations

    m = membrane(side=31, dt=0.01_dp, load=6.0_dp, stiffening=50.0_dp)
    call discretize(m)
    allocate(u, free, force, source=m%previous)

    call solver%create(size(u))
    call solver%set_function(imbalance, context=m)
    call solver%set_pattern(scdvi_triplets, m%rows, m%columns)
    call solver%set_jacobian_sparse(jacobian, context=m)
    call solver%add_box(lower=m%dome)
    call solver%set_option('warm_start', .true.)

    print '(a)', 'time  iterations  in contact  force on the dome  mean height'
    do step = 1, steps
      m%previous = u
      call solver%solve(u)
      call solver%get_statistic('iterations', iterations)
      call solver%get_active_set(free)
      call solver%get_subgradient(force)
      print '(f4.2, 2i12, f19.6, f13.6)', step * m%dt, iterations, count(free < 0.5_dp), &
        abs(sum(force)) / (m%side + 1)**2, sum(u) / size(u)
    end do
    call solver%destroy()
  end subroutine

end module

program obstacle
  use membranes, only: simulate
  implicit none

  call simulate(steps=15)
end program
