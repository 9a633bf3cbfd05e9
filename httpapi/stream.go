package httpapi

import (
	"bufio"
	"net/http"
	"sync"
)

// streams hold the start of an answer. One that fits is sent with its length, and can still fail cleanly.
var streams = sync.Pool{New: func() any { return bufio.NewWriterSize(nil, 128<<10) }}

type streamed struct {
	*Call
	contentType []string
	// ending is set for the last piece.
	ending bool
}

func (s *streamed) Write(p []byte) (int, error) {
	if s.ending && !s.Answered {
		s.Send(http.StatusOK, s.contentType, p)
		return len(p), nil
	}
	s.Writer.Header()["Content-Type"], s.Answered = s.contentType, true
	(&deadlineWriter{ResponseWriter: s.Writer}).extend(1)
	return len(p), s.SendPart(p)
}

// Stream sends an answer of any length as it is written.
func (c *Call) Stream(contentType string, write func(*bufio.Writer) error) error {
	to, out := &streamed{Call: c, contentType: []string{contentType}}, streams.Get().(*bufio.Writer)
	out.Reset(to)
	defer streams.Put(out)
	defer out.Reset(nil)
	if err := write(out); err != nil {
		return err
	}
	to.ending = true
	return out.Flush()
}
