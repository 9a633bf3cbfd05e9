package cluster

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"sync"
)

// maxFrame bounds a call or an answer.
const maxFrame = 128 << 20

// A frame is a call, with its kind, or the answer with the same id, with its status.
type frame struct {
	id      uint32
	code    byte
	payload []byte
}

// link carries frames both ways on one connection. Frames sent while a write
// is under way share the next write, and a sender never waits for the network.
type link struct {
	conn   net.Conn
	reader *bufio.Reader
	wake   chan struct{}
	closed chan struct{}
	once   sync.Once

	mu     sync.Mutex
	queued []byte
}

func newLink(conn net.Conn) *link {
	return &link{conn: conn, reader: bufio.NewReaderSize(conn, 32<<10), wake: make(chan struct{}, 1), closed: make(chan struct{})}
}

func (l *link) close() {
	l.once.Do(func() {
		close(l.closed)
		_ = l.conn.Close()
	})
}

func (l *link) send(f frame) {
	l.mu.Lock()
	stuck := len(l.queued) > maxFrame
	l.queued = binary.BigEndian.AppendUint32(l.queued, uint32(len(f.payload)))
	l.queued = binary.BigEndian.AppendUint32(l.queued, f.id)
	l.queued = append(append(l.queued, f.code), f.payload...)
	l.mu.Unlock()
	if stuck {
		l.close()
	}
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

// run writes what is sent and hands on what arrives, until the link breaks.
func (l *link) run(deliver func(frame)) error {
	var writer sync.WaitGroup
	writer.Go(l.write)
	defer writer.Wait()
	defer l.close()
	var header [9]byte
	for {
		if _, err := io.ReadFull(l.reader, header[:]); err != nil {
			return err
		}
		size := binary.BigEndian.Uint32(header[:])
		if size > maxFrame {
			return fmt.Errorf("a peer sent a frame of %d bytes", size)
		}
		f := frame{binary.BigEndian.Uint32(header[4:]), header[8], make([]byte, size)}
		if _, err := io.ReadFull(l.reader, f.payload); err != nil {
			return err
		}
		deliver(f)
	}
}

func (l *link) write() {
	defer l.close()
	var batch []byte
	for {
		select {
		case <-l.wake:
		case <-l.closed:
			return
		}
		if cap(batch) > 1<<20 {
			batch = nil
		}
		l.mu.Lock()
		batch, l.queued = l.queued, batch[:0]
		l.mu.Unlock()
		if len(batch) == 0 {
			continue
		}
		if _, err := l.conn.Write(batch); err != nil {
			return
		}
	}
}
