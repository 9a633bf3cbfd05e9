package cluster

import (
	"errors"
	"io"
	"net"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"
)

// quiet lowers Raft's running commentary by a level: an absent peer is routine.
type quiet struct{ hclog.Logger }

func (q quiet) With(args ...any) hclog.Logger { return quiet{q.Logger.With(args...)} }

func (q quiet) Info(message string, args ...any) { q.Debug(message, args...) }
func (q quiet) Warn(message string, args ...any) { q.Debug(message, args...) }

func (q quiet) Error(message string, args ...any) {
	for _, arg := range args {
		if err, ok := arg.(error); ok && (peerTrouble(err) || message == "failed to take snapshot") {
			q.Debug(message, args...)
			return
		}
	}
	q.Logger.Error(message, args...)
}

func peerTrouble(err error) bool {
	_, network := errors.AsType[*net.OpError](err)
	return network || errors.Is(err, raft.ErrLogNotFound) || errors.Is(err, errUnreachable) || errors.Is(err, io.EOF) || errors.Is(err, raft.ErrPipelineShutdown) || errors.Is(err, raft.ErrTransportShutdown)
}
