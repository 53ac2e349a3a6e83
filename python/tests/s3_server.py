"""moto's S3 on loopback. It prints its port, logs each request to standard error, and ends with its standard input.

It has a process of its own, as delta-rs may hold the interpreter's lock while it waits for an answer.
"""

import sys
import threading

if __name__ == "__main__":
    from moto.s3.responses import S3Response
    from moto.server import ThreadedMotoServer

    # S3 checks a write's condition and makes the write in one step, and moto in two.
    lock, put = threading.Lock(), S3Response.put_object

    def put_in_one_step(self):
        with lock:
            return put(self)

    S3Response.put_object = put_in_one_step
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    print(server.get_host_and_port()[1], flush=True)
    sys.stdin.read()
