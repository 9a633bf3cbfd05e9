package httpapi

import (
	"io"
	"net/http"
	"time"

	"github.com/cairn-federation/cairn/internal/store/blob"
)

// An object may take as long as it needs, provided that each stride of it takes
// no longer than strideTime: about 4 kB/s.
const (
	Stride     = 256 << 10
	StrideTime = time.Minute
)

type deadlineReader struct {
	io.Reader
	control *http.ResponseController
	left    int
}

func (s *deadlineReader) Read(p []byte) (int, error) {
	if s.left <= 0 {
		s.left = Stride
		_ = s.control.SetReadDeadline(time.Now().Add(StrideTime)) // unsupported only in test doubles
		_ = s.control.SetWriteDeadline(time.Now().Add(2 * StrideTime))
	}
	n, err := s.Reader.Read(p)
	s.left -= n
	return n, err
}

type deadlineWriter struct {
	http.ResponseWriter
	left int
}

func (s *deadlineWriter) extend(strides time.Duration) {
	_ = http.NewResponseController(s.ResponseWriter).SetWriteDeadline(time.Now().Add(strides * StrideTime))
}

func (s *deadlineWriter) Write(p []byte) (int, error) {
	if s.left <= 0 {
		s.left = Stride
		s.extend(1)
	}
	s.left -= len(p)
	return s.ResponseWriter.Write(p)
}

// ReadFrom hands a file to the kernel in pieces, which grow while the client
// keeps up with them.
func (s *deadlineWriter) ReadFrom(r io.Reader) (sent int64, err error) {
	limited, ok := r.(*io.LimitedReader)
	if !ok {
		limited = &io.LimitedReader{R: r, N: 1 << 62}
	}
	if whole, is := limited.R.(*blob.InMemory); is && limited.N <= Stride {
		rest := whole.Bytes[len(whole.Bytes)-whole.Len():]
		n, err := s.Write(rest[:min(int64(len(rest)), limited.N)])
		return int64(n), err
	}
	for strides := time.Duration(1); limited.N > 0; {
		began := time.Now()
		s.extend(strides)
		n, err := s.sendPiece(limited.R, min(limited.N, int64(strides)*Stride))
		sent, limited.N = sent+n, limited.N-n
		if err != nil || n == 0 {
			return sent, err
		}
		strides = min(2*strides, 16)
		if time.Since(began) > time.Second {
			strides = 1
		}
	}
	return sent, nil
}

func (s *deadlineWriter) sendPiece(from io.Reader, most int64) (int64, error) {
	guarded, is := from.(*blob.Guarded)
	if !is {
		return io.Copy(s.ResponseWriter, io.LimitReader(from, most))
	}
	piece, err := guarded.Piece(most)
	if err != nil {
		return 0, err
	}
	return io.Copy(s.ResponseWriter, piece)
}

// ClearWriteDeadline lifts the deadline for an answer whose work grows with the data. The
// request still ends when the client goes.
func (c *Call) ClearWriteDeadline() {
	_ = http.NewResponseController(c.Writer).SetWriteDeadline(time.Time{})
}

// PacedWriter returns a writer that gives the client more time for as long as it keeps reading.
func (c *Call) PacedWriter() http.ResponseWriter { return &deadlineWriter{ResponseWriter: c.Writer} }

// ExtendWriteDeadline gives the client the time to read so many strides.
func (c *Call) ExtendWriteDeadline(strides time.Duration) {
	(&deadlineWriter{ResponseWriter: c.Writer}).extend(strides)
}
