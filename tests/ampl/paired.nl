g3 1 1 0	# four equations, each paired with a free variable, and x4 >= 0; solved by (2, 1, 2, 1, 0)
 5 5 0 0 0	# vars, constraints, objectives, ranges, eqns
 2 0 3 2 0 0	# nonlinear constrs, objs; ccons: lin, nonlin, nd, nzlb
 0 0	# network constraints: nonlinear, linear
 2 0 0	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 0 0 0 0 0	# discrete variables: binary, integer, nonlinear (b,c,o)
 9 0	# nonzeros in Jacobian, gradients
 0 0	# max name lengths: constraints, variables
 0 0 0 0 0	# common exprs: b,c,o,c1,o1
C0
o0
o5
v0
n3
n-10
C1
o0
o5
v1
n3
n-4
C2
n-7
C3
n1
C4
n-2
x5
0 1.5
1 2
2 1
3 -1
4 3
r
5 0 1
5 0 2
5 0 3
5 1 5
5 0 4
b
3
3
3
3
2 0
k4
2
3
5
7
J0 1
0 1
J1 2
0 1
1 1
J2 2
2 3
3 1
J3 2
2 1
4 1
J4 2
3 2
4 1
