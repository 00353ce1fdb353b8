package runner

import "errors"

// ErrStillRunning matches the error of a job that could not be stopped or followed.
var ErrStillRunning = errStillRunning

// ErrWorkerLost matches the error of a job that lost a worker.
var ErrWorkerLost = errors.New("a worker was lost")
