! Runs the Fortran tests. With any argument it makes a mistake without `stat`, which must end it.
program tests
  use checks
  use jacobian_tests, only: test_jacobians
  use term_tests, only: test_terms
  use map_tests, only: test_map
  use embedding_tests, only: test_embedding
  use lifetime_tests, only: test_lifetimes
  implicit none
  type(scdvi_solver) :: solver

  if (command_argument_count() > 0) then
    call skew(solver)
    call solver%set_option('max_iterations', 1)
    call check_skew(solver, 'an unconverged solve without stat went on')
    stop
  end if

  call test_jacobians()
  call test_terms()
  call test_map()
  call test_embedding()
  call test_lifetimes()
  print '(a, i0, a, i0, a)', 'Fortran: ', passed, ' passed, ', failed, ' failed'
  if (failed > 0) error stop 1
end program
