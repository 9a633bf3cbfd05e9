package blob

import "io"

// backlog bounds the buffers that wait to be hashed, in the whole process. Only a
// processor frees them, so a slow client can hold none.
var backlog = make(chan struct{}, 16)

// CopyHashed is Copy that hashes on another core meanwhile. It tells the stream's failure from the writer's.
func CopyHashed(to io.Writer, hasher *Digest, from io.Reader) (readErr, writeErr error) {
	behind := &hashingBehind{hasher: hasher}
	defer behind.wait()
	return pour(io.MultiWriter(behind, to), from)
}

// hashingBehind lets reading and writing run ahead of the hash, which is the slowest of the three.
type hashingBehind struct {
	hasher *Digest
	// last closes when all that was written so far is hashed.
	last chan struct{}
}

func (h *hashingBehind) Write(p []byte) (int, error) {
	if len(p) != bufferSize { // the end of a stream, which is not worth waking a core for
		h.wait()
		return h.hasher.Write(p)
	}
	backlog <- struct{}{}
	piece := buffers.Get().(*[bufferSize]byte)
	copy(piece[:], p)
	before := *h
	done := make(chan struct{})
	h.last = done
	go func() {
		defer close(done)
		before.wait()
		_, _ = before.hasher.Write(piece[:]) // never fails
		buffers.Put(piece)
		<-backlog
	}()
	return len(p), nil
}

func (h *hashingBehind) wait() {
	if h.last != nil {
		<-h.last
	}
}
