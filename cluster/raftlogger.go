package cluster

import (
	"errors"
	"io"
	"net"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"
)

// raftLogger lowers Raft's running commentary by a level: an absent peer is routine.
type raftLogger struct{ hclog.Logger }

func (l raftLogger) With(args ...any) hclog.Logger { return raftLogger{l.Logger.With(args...)} }

func (l raftLogger) Info(message string, args ...any) { l.Debug(message, args...) }
func (l raftLogger) Warn(message string, args ...any) { l.Debug(message, args...) }

func (l raftLogger) Error(message string, args ...any) {
	for _, arg := range args {
		if err, ok := arg.(error); ok && (peerTrouble(err) || message == "failed to take snapshot") {
			l.Debug(message, args...)
			return
		}
	}
	l.Logger.Error(message, args...)
}

func peerTrouble(err error) bool {
	_, network := errors.AsType[*net.OpError](err)
	return network || errors.Is(err, raft.ErrLogNotFound) || errors.Is(err, errUnreachable) || errors.Is(err, io.EOF) || errors.Is(err, raft.ErrPipelineShutdown) || errors.Is(err, raft.ErrTransportShutdown)
}
