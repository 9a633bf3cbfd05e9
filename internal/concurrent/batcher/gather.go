// Package batcher lets callers who wait at the same time share one piece of work,
// such as a call or a sync. Nobody waits for company.
package batcher

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
)

// maxWaiting bounds the callers of Ask.
const maxWaiting = 4096

// ErrBusy means that too many are waiting.
var ErrBusy = errors.New("too many requests are waiting")

// Group answers whatever is waiting in one call of its function. A question never
// joins a call that is under way, so its answer is as fresh as the asking.
type Group[Question, Answer any] struct {
	limit  int
	answer func([]Question) ([]Answer, error)

	mu      sync.Mutex
	waiting []*asking[Question, Answer]
	idle    int // calls that may yet begin
}

type asking[Question, Answer any] struct {
	question Question
	done     chan struct{}
	answer   Answer
	err      error
}

// New returns a group that makes so many calls at once, each of up to limit questions.
func New[Question, Answer any](calls, limit int, answer func([]Question) ([]Answer, error)) *Group[Question, Answer] {
	return &Group[Question, Answer]{limit: limit, answer: answer, idle: calls}
}

// Ask waits for an answer until ctx ends.
func (g *Group[Question, Answer]) Ask(ctx context.Context, question Question) (none Answer, err error) {
	a := g.join(question, true)
	if a == nil {
		return none, ErrBusy
	}
	select {
	case <-a.done:
		return a.answer, a.err
	case <-ctx.Done():
		return none, ctx.Err()
	}
}

// Do is Ask for work whose outcome the caller must learn.
func (g *Group[Question, Answer]) Do(question Question) (Answer, error) {
	a := g.join(question, false)
	<-a.done
	return a.answer, a.err
}

func (g *Group[Question, Answer]) join(question Question, bounded bool) *asking[Question, Answer] {
	a := &asking[Question, Answer]{question: question, done: make(chan struct{})}
	g.mu.Lock()
	defer g.mu.Unlock()
	if bounded && len(g.waiting) >= maxWaiting {
		return nil
	}
	g.waiting = append(g.waiting, a)
	if g.idle > 0 && (len(g.waiting)-1)%g.limit == 0 {
		g.idle--
		go g.work()
	}
	return a
}

func (g *Group[Question, Answer]) work() {
	for batch := g.take(); batch != nil; batch = g.take() {
		g.call(batch)
	}
}

// take returns nil when the worker is to end.
func (g *Group[Question, Answer]) take() []*asking[Question, Answer] {
	runtime.Gosched() // to those who are about to ask
	g.mu.Lock()
	defer g.mu.Unlock()
	count := min(len(g.waiting), g.limit)
	if count == 0 {
		g.waiting = nil
		g.idle++
		return nil
	}
	batch := g.waiting[:count]
	g.waiting = g.waiting[count:]
	return batch
}

func (g *Group[Question, Answer]) call(batch []*asking[Question, Answer]) {
	questions := make([]Question, len(batch))
	for i, a := range batch {
		questions[i] = a.question
	}
	answers, err := g.answer(questions)
	if err == nil && len(answers) != len(batch) {
		err = fmt.Errorf("%d answers came for %d questions", len(answers), len(batch))
	}
	for i, a := range batch {
		a.err = err
		if err == nil {
			a.answer = answers[i]
		}
		close(a.done)
	}
}
