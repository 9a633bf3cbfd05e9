package keepalive

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"sync/atomic"
	"time"
)

// maxHeader bounds what is read of an answer before its body.
const maxHeader = 1 << 20

var errStale = errors.New("the server had closed the idle connection")

// conn carries one call at a time.
type conn struct {
	transport *Transport
	origin    origin
	raw       net.Conn
	limit     io.LimitedReader
	reader    *bufio.Reader
	writer    *bufio.Writer
	reused    bool
	expiry    *time.Timer // guarded by the transport's lock
}

func newConn(t *Transport, at origin, raw net.Conn) *conn {
	c := &conn{transport: t, origin: at, raw: raw, limit: io.LimitedReader{R: raw}, writer: bufio.NewWriter(struct{ io.Writer }{raw})}
	c.reader = bufio.NewReader(&c.limit)
	return c
}

func (c *conn) close() { _ = c.raw.Close() }

// call keeps the connection until the answer's body has been read or closed.
func (c *conn) call(r *http.Request) (*http.Response, error) {
	ctx := r.Context()
	if ctx.Err() != nil { // which must not race with the write
		c.close()
		return nil, context.Cause(ctx)
	}
	b := &body{conn: c, ctx: ctx, unwatch: context.AfterFunc(ctx, c.close)}
	response, err := c.exchange(r)
	if err != nil {
		b.end(false)
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	b.content, b.reusable = response.Body, !response.Close && !r.Close
	if response.Body == http.NoBody {
		b.end(true)
	} else {
		response.Body = b
	}
	return response, nil
}

func (c *conn) exchange(r *http.Request) (*http.Response, error) {
	c.limit.N = maxHeader
	err := r.Write(c.writer)
	if err == nil {
		err = c.writer.Flush()
	}
	if err == nil {
		_, err = c.reader.Peek(1)
	}
	if err != nil && c.reused {
		return nil, errStale
	}
	for err == nil {
		var response *http.Response
		switch response, err = http.ReadResponse(c.reader, r); {
		case err != nil || response.StatusCode < http.StatusOK: // such as 103, ahead of the answer
		case response.StatusCode == http.StatusRequestTimeout && c.reused: // how some servers close
			return nil, errStale
		default:
			c.limit.N = math.MaxInt64
			return response, nil
		}
	}
	if c.limit.N == 0 {
		err = fmt.Errorf("the answer's headers are larger than %d MiB", maxHeader>>20)
	}
	return nil, err
}

type body struct {
	content  io.Reader
	conn     *conn
	ctx      context.Context
	unwatch  func() bool
	reusable bool
	ended    atomic.Bool
	err      error // what Read ended with
}

func (b *body) Read(p []byte) (n int, err error) {
	if b.ended.Load() {
		return 0, cmp.Or(b.err, http.ErrBodyReadAfterClose)
	}
	if n, err = b.content.Read(p); err != nil {
		whole := err == io.EOF //nolint:errorlint // a wrapped EOF is a cut body
		if !whole {
			err = cmp.Or(context.Cause(b.ctx), err)
		}
		b.err = err
		b.end(whole)
	}
	return n, err
}

func (b *body) Close() error {
	b.end(false)
	return nil
}

func (b *body) end(whole bool) {
	if b.ended.Swap(true) {
		return
	}
	if c := b.conn; !b.unwatch() || !whole || !b.reusable || c.reader.Buffered() > 0 || !c.transport.keep(c) {
		c.close()
	}
}
