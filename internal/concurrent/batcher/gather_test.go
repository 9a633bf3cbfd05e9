package batcher

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
)

func TestEachGetsItsOwnAnswerFromACallThatBeganAfterItAsked(t *testing.T) {
	var calls, running atomic.Int64
	type answer struct{ question, call int64 }
	g := New(2, 10, func(questions []int64) (answers []answer, _ error) {
		call := calls.Add(1)
		defer running.Add(-1)
		if running.Add(1) > 2 || len(questions) > 10 {
			return nil, errors.New("a limit is passed")
		}
		for _, q := range questions {
			answers = append(answers, answer{q, call})
		}
		return answers, nil
	})
	All(2000, func(i int) bool {
		before := calls.Load()
		if got, err := g.Do(int64(i)); err != nil || got.question != int64(i) || got.call <= before {
			t.Errorf("%d, asked after call %d, got %+v, %v", i, before, got, err)
		}
		return true
	})
}

func TestThoseWhoWaitShareACallAndAreBounded(t *testing.T) {
	sizes, release := make(chan int), make(chan struct{})
	g := New(1, 2*maxWaiting, func(questions []int) ([]int, error) {
		sizes <- len(questions)
		<-release
		return questions, nil
	})
	gone, cancel := context.WithCancel(t.Context())
	cancel()
	_, _ = g.Ask(gone, 0) // which only joins
	<-sizes
	for i := range maxWaiting + 1 {
		if _, err := g.Ask(gone, i); errors.Is(err, ErrBusy) != (i == maxWaiting) {
			t.Fatal(i, err)
		}
	}
	close(release)
	if size := <-sizes; size != maxWaiting {
		t.Errorf("the second call has %d questions", size)
	}
}
