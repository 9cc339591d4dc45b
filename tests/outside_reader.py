"""Prints the optimum that HiGHS finds in an MPS file, or SCIP in an SMPS file."""

import sys

path = sys.argv[1]
if path.endswith(".mps"):
    import highspy

    solver = highspy.Highs()
    solver.setOptionValue("mip_rel_gap", 0.0)
    assert solver.readModel(path) == highspy.HighsStatus.kOk
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    print(solver.getObjectiveValue())
else:
    import pyscipopt

    model = pyscipopt.Model()
    model.readProblem("./" + path)
    model.optimize()
    assert model.getStatus() == "optimal"
    print(model.getObjVal())
