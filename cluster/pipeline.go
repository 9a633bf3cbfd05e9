package cluster

import (
	"sync"

	"github.com/hashicorp/raft"
)

// pipeline closes itself after the first refusal or failure.
//
// Raft reads no answer after that one, but may send on, and its sender then waits for ever behind
// the unread answers. The follower would get no more entries, and Raft could never shut down.
type pipeline struct {
	raft.AppendPipeline
	logs    *logStore
	answers chan raft.AppendFuture
	closed  chan struct{}
	once    sync.Once
}

func (t transport) AppendEntriesPipeline(id raft.ServerID, to raft.ServerAddress) (raft.AppendPipeline, error) {
	inner, err := t.NetworkTransport.AppendEntriesPipeline(id, to)
	if err != nil {
		return nil, err
	}
	p := &pipeline{AppendPipeline: inner, logs: t.c.logs, answers: make(chan raft.AppendFuture), closed: make(chan struct{})}
	go p.passAnswers()
	return p, nil
}

func (p *pipeline) Consumer() <-chan raft.AppendFuture { return p.answers }

func (p *pipeline) Close() error {
	p.once.Do(func() { close(p.closed) })
	return p.AppendPipeline.Close()
}

func (p *pipeline) passAnswers() {
	defer func() { _ = p.Close() }() // that cannot fail
	for {
		var answer raft.AppendFuture
		select {
		case answer = <-p.AppendPipeline.Consumer():
		case <-p.closed:
			return
		}
		isLast := !answer.Response().Success || answer.Response().Term > answer.Request().Term
		if p.logs.awaitOwnCopy(answer.Request()) != nil {
			return
		}
		select {
		case p.answers <- answer:
		case <-p.closed:
			return
		}
		if isLast {
			return
		}
	}
}
