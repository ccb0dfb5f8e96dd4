! scdvi for Fortran 2008: solves 0 in f(x) + dq(x), for smooth f and convex q.
! SPDX-License-Identifier: MIT OR Apache-2.0
!
! Compile this file with the host; the scdvi_*.inc files lie beside it. Each binding of scdvi_solver
! is the function of that name in scdvi.h, which documents it in full. Here unknowns and blocks
! count from 1, and sizes come from the shapes of the arrays.
!
! Every subroutine takes optional `stat` and `errmsg`, as ALLOCATE does. Without `stat`, any code
! but 0 ends the program with its message. That includes a solve that does not converge.

module scdvi
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: error_unit
  implicit none
  private

  public :: scdvi_version, scdvi_status_text, scdvi_describe_options, scdvi_describe_statistics

  ! Values of `stat`. A positive one comes with a result, and a negative one changes nothing.
  integer, parameter, public :: &
    scdvi_ok = 0, scdvi_converged = 0, scdvi_iteration_limit = 1, scdvi_time_limit = 2, &
    scdvi_stalled = 3, scdvi_stopped = 4, scdvi_kink = 5, scdvi_mismatch = 6, &
    scdvi_error_argument = -1, scdvi_error_state = -2, scdvi_error_evaluation = -3, &
    scdvi_error_empty_domain = -4, scdvi_error_memory = -5, scdvi_error_not_isolated = -6, &
    scdvi_error_busy = -7, scdvi_error_internal = -8

  ! What kept a solve from converging, from get_cause. Later releases may add more.
  integer, parameter, public :: &
    scdvi_cause_none = 0, scdvi_cause_unfinished = 1, scdvi_cause_rounding = 2, &
    scdvi_cause_local_minimum = 3, scdvi_cause_runaway = 4, scdvi_cause_singular = 5, &
    scdvi_cause_undefined = 6, scdvi_cause_wrong_jacobian = 7, scdvi_cause_no_solution = 8, &
    scdvi_cause_no_progress = 9

  ! A callback's reply. "Undefined" also stands for a singular matrix: the solver steps back.
  integer, parameter, public :: scdvi_done = 0, scdvi_undefined = 1, scdvi_stop = -1

  integer, parameter, public :: scdvi_csc = 1, scdvi_csr = 2, scdvi_triplets = 3
  integer, parameter, public :: scdvi_metric_scalar = 0, scdvi_metric_diagonal = 1
  integer, parameter, public :: scdvi_form_adjoint = 1, scdvi_form_primal = 2
  integer, parameter, public :: scdvi_sum = 0, scdvi_max = 1

  !> Names a problem with its options, workspace and results, from `create` until `destroy`. A copy
  !> is a second name for the same solver.
  type, public :: scdvi_solver
    private
    ! Compilers copy, move and drop values unseen, so a finalizer would free solvers twice.
    type(solver_state), pointer :: state => null()
  contains
    procedure :: create, destroy, solve, set_typical_sizes, get_cause, set_near_null_space
    procedure :: size => solver_size
    procedure :: set_function, set_jacobian_dense, set_jacobian_sparse, set_jacobian_low_rank
    procedure :: set_jacobian_product, set_affine_dense, set_affine_sparse, set_affine_offset
    generic :: set_pattern => set_pattern_32, set_pattern_64
    generic :: set_map => set_map_32, set_map_64
    procedure :: outputs => solver_outputs, get_multipliers, set_multipliers
    procedure :: add_box, add_l1, add_piecewise_linear, add_cone, add_coulomb, add_norm, add_ball
    procedure :: add_simplex, add_psd_cone, add_polyhedron, add_custom, clear_terms
    procedure :: set_inclusion_dense, set_inclusion_sparse, set_fallback
    procedure :: set_linear_solver, set_preconditioner, apply_active_set
    procedure :: set_reduction, set_monitor, set_log, set_interrupt
    generic :: set_option => set_option_text, set_option_real, set_option_integer, set_option_flag
    procedure :: get_option
    generic :: get_statistic => get_statistic_real, get_statistic_integer
    procedure :: get_residual, get_subgradient, get_active_set, get_certificate, check_derivatives
    generic :: sensitivity => sensitivity_1, sensitivity_2
    generic :: sensitivity_adjoint => sensitivity_adjoint_1, sensitivity_adjoint_2
    procedure, private :: set_pattern_32, set_pattern_64, set_map_32, set_map_64
    procedure, private :: set_option_text, set_option_real, set_option_integer, set_option_flag
    procedure, private :: get_statistic_real, get_statistic_integer
    procedure, private :: sensitivity_1, sensitivity_2, sensitivity_adjoint_1, sensitivity_adjoint_2
  end type

  !> The last argument of every callback.
  type, public :: scdvi_callback
    !> The `context` that was set with the callback, if any.
    class(*), pointer :: context => null()
    !> Arrives as scdvi_done.
    integer :: reply = scdvi_done
    !> The caller, for get_statistic in a monitor and apply_active_set in a linear solver.
    type(scdvi_solver) :: solver
  end type

  type, public :: scdvi_option_info
    character(:), allocatable :: name, kind, range, default_value, help
  end type

  type, public :: scdvi_statistic_info
    character(:), allocatable :: name, help
  end type

  include 'scdvi_callback_interfaces.inc'
  include 'scdvi_c_interfaces.inc'

  ! What the `data` of a C callback points at: the procedures and context of one setter.
  type :: hook
    type(solver_state), pointer :: state => null()
    type(hook), pointer :: next => null()
    ! One of the slots below, or the first unknown of a custom term.
    integer :: slot = 0
    integer :: rank = 0
    class(*), pointer :: context => null()
    procedure(scdvi_function), pointer, nopass :: f => null()
    procedure(scdvi_dense_jacobian), pointer, nopass :: dense_jacobian => null()
    procedure(scdvi_entries), pointer, nopass :: entries => null()
    procedure(scdvi_low_rank_jacobian), pointer, nopass :: low_rank_jacobian => null()
    procedure(scdvi_product), pointer, nopass :: product => null(), transpose => null()
    procedure(scdvi_prox), pointer, nopass :: prox => null()
    procedure(scdvi_diagonal_query), pointer, nopass :: diagonal => null()
    procedure(scdvi_dense_query), pointer, nopass :: dense => null()
    procedure(scdvi_normals_query), pointer, nopass :: normals => null()
    procedure(scdvi_pair_query), pointer, nopass :: pair => null()
    procedure(scdvi_approximation), pointer, nopass :: approximation => null()
    procedure(scdvi_dense_subspace), pointer, nopass :: dense_subspace => null()
    procedure(scdvi_sparse_subspace), pointer, nopass :: sparse_subspace => null()
    procedure(scdvi_linear_setup), pointer, nopass :: setup => null()
    procedure(scdvi_linear_solve), pointer, nopass :: solve => null()
    procedure(scdvi_reduce), pointer, nopass :: reduce => null()
    procedure(scdvi_monitor), pointer, nopass :: monitor => null()
    procedure(scdvi_log), pointer, nopass :: log => null()
    procedure(scdvi_interrupt), pointer, nopass :: poll => null()
  end type

  integer, parameter :: no_slot = 0, function_slot = -1, jacobian_slot = -2, fallback_slot = -3, &
                        linear_slot = -4, reduction_slot = -5, monitor_slot = -6, log_slot = -7, &
                        interrupt_slot = -8

  type :: hook_list
    type(hook), pointer :: head => null()
  end type

  type :: solver_state
    ! Null once the solver is destroyed, which a callback may do while a call is running.
    type(c_ptr) :: handle = c_null_ptr
    integer :: n = 0, outputs = 0
    ! The entries of the sparse pattern, or -1 before there is one.
    integer :: entries = -1
    ! One for the handle, and one for each call that is running.
    integer :: references = 1
    ! The hooks by slot, in buckets, as a host may add a custom term for each of many blocks.
    type(hook_list) :: hooks(0:255)
  end type

  type :: buffer
    real(c_double), allocatable :: values(:)
  end type

  ! One call on its way to the library. After the first failure, every later step does nothing.
  type :: request
    type(solver_state), pointer :: state => null()
    type(c_ptr) :: handle = c_null_ptr
    integer(c_int) :: code = scdvi_ok
    ! Of a failure that was found on this side.
    character(:), allocatable :: message
    ! Optional arrays in the order of staging: a contiguous copy, or null.
    integer :: staged = 0
    type(c_ptr) :: array(6) = c_null_ptr
    type(buffer) :: copies(6)
    ! Takes its slot if the call succeeds.
    type(hook), pointer :: hook => null()
    type(c_ptr) :: data = c_null_ptr
  end type

  interface stage
    module procedure stage_vector, stage_matrix
  end interface

contains

  include 'scdvi_solver.inc'
  include 'scdvi_problem.inc'
  include 'scdvi_terms.inc'
  include 'scdvi_map.inc'
  include 'scdvi_request.inc'
  include 'scdvi_callbacks.inc'

end module scdvi
