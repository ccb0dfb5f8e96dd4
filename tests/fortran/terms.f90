! Every term, against a prox that is known.
module term_tests
  use checks
  implicit none

contains

  subroutine test_terms()
    call test_separable()
    call test_blocks()
    call test_polyhedron()
    call test_custom()
  end subroutine

  subroutine test_separable()
    type(scdvi_solver) :: solver
    real(dp) :: bounds(2, 2)

    bounds = reshape([-1, 1, -2, 2], [2, 2])
    call prox_at(solver, [real(dp) :: 9, -5, 5, 3, 3, -9, 0.5, 7])
    call solver%add_box(bounds(1, :), bounds(2, :), first=2)
    call solver%add_l1([real(dp) :: 1, 4, 1], center=[real(dp) :: 0, 1, 0], first=4, &
                       lower=[real(dp) :: -6, -6, -6], upper=[real(dp) :: 1.5, 9, 9])
    call solver%add_piecewise_linear(reshape([real(dp) :: 0, 1, 0, 2], [2, 2]), &
                                     reshape([real(dp) :: -1, 1, 2, 0, 1, 3], [3, 2]), first=7)
    call check_solution(solver, [real(dp) :: 9, -1, 2, 1.5, 1, -6, 0, 4], 'separable terms')

    call solver%add_box(upper=[4.0_dp], first=3, stat=stat, errmsg=errmsg)
    call check_failure(scdvi_error_argument, 'unknowns [2] to [3]')
    call solver%add_box(upper=[4.0_dp], first=0, stat=stat, errmsg=errmsg)
    call check_failure(scdvi_error_argument, 'count from 1')
    call solver%add_box([0.0_dp], bounds(2, :), stat=stat, errmsg=errmsg)
    call check_failure(scdvi_error_argument, 'upper has 2 entries, but must have 1')
    call solver%add_piecewise_linear(bounds, bounds, stat=stat, errmsg=errmsg)
    call check_failure(scdvi_error_argument, 'slopes has 2 x 2 entries, but must have 3 x 2')

    call solver%clear_terms()
    call solver%add_box(upper=[4.0_dp])
    call solver%add_l1([real(dp) ::], first=2)
    call check_solution(solver, [real(dp) :: 4, -5, 5, 3, 3, -9, 0.5, 7], 'cleared terms')
    call solver%destroy()
  end subroutine

  subroutine test_blocks()
    type(scdvi_solver) :: solver
    real(dp), parameter :: centers(2, 2) = reshape([0, 0, 3, 1], [2, 2]), root = sqrt(2.0_dp)

    call prox_at(solver, [real(dp) :: 0, 2, 0, 5])
    call solver%add_cone(2, mu=[real(dp) :: 1, 2])
    call check_solution(solver, [real(dp) :: 1, 1, 2, 4], 'cones')
    call solver%add_norm(2, weight=[1.0_dp, 2.5_dp], center=centers)
    call check_solution(solver, [real(dp) :: 0, 1, 1.5, 3], 'norms')
    call solver%add_ball(2, radius=[0.5_dp, 1.0_dp], center=centers)
    call check_solution(solver, [0.0_dp, 0.5_dp, 2.4_dp, 1.8_dp], 'balls')
    call solver%add_ball(2, radius=[0.5_dp, 1.0_dp])
    call check_solution(solver, [real(dp) :: 0, 0.5, 0, 1], 'balls about the origin')
    call solver%add_simplex(2, total=[real(dp) :: 1, 7])
    call check_solution(solver, [real(dp) :: 0, 1, 1, 6], 'simplices')
    call solver%add_norm(4, [1.0_dp], centers, stat=stat, errmsg=errmsg)
    call check_failure(scdvi_error_argument, 'center has 2 x 2 entries, but must have 4 x 1')

    call prox_at(solver, [real(dp) :: 2, 3, 4, 0, 2 * root, 0])
    call solver%add_coulomb(3, mu=[0.5_dp])
    call solver%add_psd_cone(order=2, blocks=1, first=4)
    call check_solution(solver, [2.0_dp, 0.6_dp, 0.8_dp, 1.0_dp, root, 1.0_dp], 'friction and PSD')
    call solver%destroy()
  end subroutine

  subroutine test_polyhedron()
    type(scdvi_solver) :: solver
    real(dp) :: matrix(2, 6, 1)

    matrix = 0
    matrix(1, :2, 1) = 1
    matrix(2, 3, 1) = 1
    call prox_at(solver, [real(dp) :: 5, 5, -5, 5, -5, 5])
    call solver%add_polyhedron(matrix, row_lower=column([-9, -1]), row_upper=column([2, 9]), &
      weight=column([0, 0, 0, 2, 0, 0]), center=column([0, 0, 0, 4, 0, 0]), &
      lower=column([-9, -9, -9, -9, -2, -9]), upper=column([9, 9, 9, 9, 9, 3]))
    call check_solution(solver, [real(dp) :: 1, 1, -1, 4, -2, 3], 'a polyhedron')
    call solver%destroy()
  end subroutine

  function column(entries)
    integer, intent(in) :: entries(:)
    real(dp) :: column(size(entries), 1)

    column(:, 1) = entries
  end function

  subroutine test_custom()
    type(scdvi_solver) :: solver
    real(dp) :: g(5)
    integer :: form

    call prox_at(solver, [real(dp) :: -1, 0, 3, 4, 0])
    do form = 0, 4
      if (form == 0) call solver%add_custom(2, lift, blocks=2, first=2)
      if (form == 1) call solver%add_custom(2, lift, blocks=2, first=2, diagonal=as_diagonal)
      if (form == 2) call solver%add_custom(2, lift, blocks=2, first=2, dense=as_dense)
      if (form == 3) call solver%add_custom(2, lift, blocks=2, first=2, normals=as_normals)
      if (form == 4) call solver%add_custom(2, lift, blocks=2, first=2, pair=as_pair)
      call solver%add_custom(2, lift, blocks=0, first=2)
      call solver%add_custom(2, lift, 2, 2, dense=as_dense, pair=as_pair, stat=stat, errmsg=errmsg)
      call check_failure(scdvi_error_argument, 'at most one')
      call check_solution(solver, [real(dp) :: -1, 1, 3, 4, 2], 'a custom term')
      call solver%get_active_set(g)
      call check_near(g, [real(dp) :: 1, 0, 1, 1, 0], 'its active set')
    end do
    call solver%destroy()
  end subroutine

  ! Block k lies above k.
  subroutine lift(block, z, metric, d, cb)
    integer, intent(in) :: block
    real(dp), intent(in) :: z(:), metric(:)
    real(dp), intent(out) :: d(:)
    type(scdvi_callback), intent(inout) :: cb

    d = max(z, real(block, dp))
  end subroutine

  subroutine as_diagonal(block, z, metric, d, g, cb)
    integer, intent(in) :: block
    real(dp), intent(in) :: z(:), metric(:), d(:)
    real(dp), intent(inout) :: g(:)
    type(scdvi_callback), intent(inout) :: cb

    g = merge(1, 0, d > block)
  end subroutine

  subroutine as_dense(block, z, metric, d, g, cb)
    integer, intent(in) :: block
    real(dp), intent(in) :: z(:), metric(:), d(:)
    real(dp), intent(inout) :: g(:, :)
    type(scdvi_callback), intent(inout) :: cb

    g = reshape(merge(1, 0, [z(1) > block, .false., .false., z(2) > block]), [2, 2])
  end subroutine

  subroutine as_pair(block, z, metric, d, y, x, cb)
    integer, intent(in) :: block
    real(dp), intent(in) :: z(:), metric(:), d(:)
    real(dp), intent(inout) :: y(:, :), x(:, :)
    type(scdvi_callback), intent(inout) :: cb

    call as_dense(block, z, metric, d, y, cb)
    x = reshape([1, 0, 0, 1], [2, 2]) - y
  end subroutine

  ! Gives each normal so often that the first room is too small.
  subroutine as_normals(block, z, metric, d, normals, active, cb)
    integer, intent(in) :: block
    real(dp), intent(in) :: z(:), metric(:), d(:)
    real(dp), intent(inout) :: normals(:, :)
    integer, intent(out) :: active
    type(scdvi_callback), intent(inout) :: cb
    integer :: k

    active = 0
    do k = 0, 19
      if (d(1 + mod(k, 2)) > block) cycle
      active = active + 1
      if (active <= size(normals, 2)) normals(1 + mod(k, 2), active) = 1
    end do
  end subroutine

end module
