package httpapi

import (
	"io"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cairn-federation/cairn/internal/concurrent/budget"
)

// Work that needs much memory is admitted against a budget. Each kind of caller has its
// own, so that the public cannot crowd out users, nor they the nodes and administrators.
type Lane int

const (
	PublicLane Lane = iota
	UserLane
	TrustedLane
)

// memory is a node's budgets. Pages of the usual size have their own, which no request
// can hold by sending slowly.
type memory [3]struct{ pages, other *budget.Budget }

func newMemory() (m memory) {
	for i, bytes := range [...]int64{PublicLane: 32 << 20, UserLane: 48 << 20, TrustedLane: 48 << 20} {
		m[i].pages, m[i].other = budget.New(16<<20), budget.New(bytes)
	}
	return m
}

func (m *memory) waiting() (requests float64) {
	for _, budgets := range m {
		requests += float64(budgets.pages.Waiting() + budgets.other.Waiting())
	}
	return requests
}

// What work is reckoned to need, in bytes.
const (
	SmallWork = 1 << 20 // up to which none is counted
	RowCost   = 4 << 10 // of an entry in a page
	// DocumentCost is for each byte that is decoded into a document and written out again.
	DocumentCost = 12
)

// slowSeconds is how long a client may keep memory waiting while others wait for it.
const slowSeconds = 10

// lease is a request's part of a budget.
type lease struct {
	room  *budget.Budget
	bytes int64
	// blocked is what the request waits for its client to do, if anything.
	blocked atomic.Int32

	mu    sync.Mutex
	timer *time.Timer // nil once the lease has ended
}

const (
	notBlocked int32 = iota
	onRead
	onWrite
)

// ReserveMemory waits until the request may use so many bytes in all. It holds none of the budget
// while it waits, so it must not have much in memory yet, unless it has asked for that.
func (c *Call) ReserveMemory(bytes int64) error {
	if bytes <= SmallWork {
		return nil
	}
	room := c.server.memory[c.Lane].other
	if c.Route.Body == NoBody && bytes <= DefaultPage*RowCost {
		room = c.server.memory[c.Lane].pages
	}
	if bytes = room.Clip(bytes); c.lease != nil && bytes <= c.lease.bytes {
		return nil
	}
	c.ReleaseMemory()
	err := room.Take(c.Context(), c.LimitName, bytes)
	if err == nil {
		c.lease = &lease{room: room, bytes: bytes}
		c.lease.watch(http.NewResponseController(c.Writer))
	}
	return err
}

// ReserveMemoryForPage is spend for the page of a list that the request asks for.
func (c *Call) ReserveMemoryForPage(rows int) {
	if c.Err == nil {
		c.NoteError(c.ReserveMemory(int64(rows) * RowCost))
	}
}

// watch cuts off a client that is slow while others wait.
func (l *lease) watch(connection *http.ResponseController) {
	l.mu.Lock()
	defer l.mu.Unlock()
	waited := 0
	l.timer = time.AfterFunc(time.Second, func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		if l.timer == nil {
			return
		}
		l.timer.Reset(time.Second)
		blocked := l.blocked.Load()
		if blocked != notBlocked {
			waited++
		}
		switch {
		case waited < slowSeconds || l.room.Waiting() == 0:
		case blocked == onRead:
			_ = connection.SetReadDeadline(time.Now()) // unsupported only in test doubles
		case blocked == onWrite:
			_ = connection.SetWriteDeadline(time.Now())
		}
	})
}

// ReleaseMemory gives back all the memory that the request has reserved.
func (c *Call) ReleaseMemory() {
	l := c.lease
	if l == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.timer.Stop()
	l.timer, c.lease = nil, nil
	l.room.Give(l.bytes)
}

// ShrinkMemory gives back all but so many bytes.
func (c *Call) ShrinkMemory(bytes int64) {
	switch l := c.lease; {
	case bytes <= SmallWork:
		c.ReleaseMemory()
	case l != nil && bytes < l.bytes:
		l.room.Give(l.bytes - bytes)
		l.bytes = bytes
	}
}

func (c *Call) blockOn(what int32) {
	if c.lease != nil {
		c.lease.blocked.Store(what)
	}
}

// SendPart sends part of an answer.
func (c *Call) SendPart(data []byte) error {
	c.blockOn(onWrite)
	defer c.blockOn(notBlocked)
	_, err := c.Writer.Write(data)
	return err
}

// meter reads a body, and asks for its route's memory once the body proves large.
type meter struct {
	c    *Call
	body io.Reader
	read int64
	// passing is set while the bytes go to storage, and not into memory.
	passing bool
}

func (m *meter) Read(p []byte) (int, error) {
	if m.passing { // which may take hours
		m.c.ShrinkMemory(3 * m.read)
	} else if m.read*m.c.Route.Body.weight > SmallWork {
		if err := m.c.ReserveMemory(m.c.Route.Body.cost(m.c.Request.ContentLength)); err != nil {
			m.c.NoteError(err)
			return 0, err
		}
	}
	m.c.blockOn(onRead)
	defer m.c.blockOn(notBlocked)
	n, err := m.body.Read(p)
	if !m.passing {
		m.read += int64(n)
	}
	return n, err
}
