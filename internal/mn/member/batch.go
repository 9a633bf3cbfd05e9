package member

import (
	"context"
	"fmt"

	"github.com/cairn-federation/cairn/dataone"
)

// batcher sends whatever is waiting in one call. A question never joins a call
// already under way, so its answer is as fresh as the request.
type batcher[Question, Answer any] struct {
	waiting chan *asking[Question, Answer]
	limit   int
	send    func(context.Context, []Question) ([]Answer, error)
}

type asking[Question, Answer any] struct {
	question Question
	done     chan struct{}
	answer   Answer
	err      error
}

func newBatcher[Question, Answer any](limit int, send func(context.Context, []Question) ([]Answer, error)) *batcher[Question, Answer] {
	return &batcher[Question, Answer]{waiting: make(chan *asking[Question, Answer], 4096), limit: limit, send: send}
}

var errBusy = dataone.Unavailable("too many requests are waiting on this node")

func (b *batcher[Question, Answer]) ask(ctx context.Context, question Question) (none Answer, err error) {
	a := &asking[Question, Answer]{question: question, done: make(chan struct{})}
	select {
	case b.waiting <- a:
	default:
		return none, errBusy
	}
	select {
	case <-a.done:
		return a.answer, a.err
	case <-ctx.Done():
		return none, ctx.Err()
	}
}

// run makes one call at a time until ctx ends. Several may run.
func (b *batcher[Question, Answer]) run(ctx context.Context) {
	for {
		select {
		case first := <-b.waiting:
			b.answer(ctx, b.gather(first))
		case <-ctx.Done():
			return
		}
	}
}

func (b *batcher[Question, Answer]) gather(first *asking[Question, Answer]) []*asking[Question, Answer] {
	batch := []*asking[Question, Answer]{first}
	for len(batch) < b.limit {
		select {
		case a := <-b.waiting:
			batch = append(batch, a)
		default:
			return batch
		}
	}
	return batch
}

func (b *batcher[Question, Answer]) answer(ctx context.Context, batch []*asking[Question, Answer]) {
	questions := make([]Question, len(batch))
	for i, a := range batch {
		questions[i] = a.question
	}
	answers, err := b.send(ctx, questions)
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
