"""In a real kernel: the log shows while the solve runs, and the stop button ends it."""

from jupyter_client import KernelManager

CELL = """
import numpy as np, scdvi, time
solver = scdvi.Solver(scdvi.Affine(np.diag(np.logspace(-12, 0, 50)), -1), log=True)
solver.update(method="forward_backward", gamma=1, max_iterations=10**15)
solver.solve(0, monitor=lambda progress: time.sleep(0.1))
"""
SILENT = "print('under way', flush=True); solver.solve(0, monitor=None, log=False)"


def wait_for(client, kind):
    while (message := client.get_iopub_msg(timeout=60))["msg_type"] != kind:
        assert message["msg_type"] != "error", message["content"]
    return message["content"]


kernel = KernelManager(transport="ipc")
kernel.start_kernel()
try:
    client = kernel.client()
    client.start_channels()
    client.wait_for_ready(timeout=60)
    for cell, words in (CELL, "iter"), (SILENT, "under way"):
        client.execute(cell, stop_on_error=False)
        assert words in wait_for(client, "stream")["text"]
        kernel.interrupt_kernel()
        assert wait_for(client, "error")["ename"] == "KeyboardInterrupt"
finally:
    kernel.shutdown_kernel(now=True)
print("python: a notebook shows the log, and stops a solve")
