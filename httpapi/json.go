package httpapi

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/text/decode"
)

// maxValues bounds a JSON body's values, since an empty one takes far more memory than text.
const maxValues = 250_000

var errTooManyValues = dataone.InvalidRequest.Errorf("the body has more than %d values; split the request", maxValues)

// valueCounter passes JSON on until it has too many values.
type valueCounter struct {
	io.Reader
	values          int
	quoted, escaped bool
}

func (v *valueCounter) Read(p []byte) (int, error) {
	n, err := v.Reader.Read(p)
	for _, b := range p[:n] {
		switch {
		case v.escaped:
			v.escaped = false
		case b == '"':
			v.quoted = !v.quoted
		case v.quoted:
			v.escaped = b == '\\'
		case b == ',' || b == '[' || b == '{':
			v.values++
		}
	}
	if v.values > maxValues {
		return 0, errTooManyValues
	}
	return n, err
}

// ReadJSON decodes the request's body.
func ReadJSON[T any](c *Call) (value T) {
	c.Form = map[string][]byte{}
	data, err := io.ReadAll(&valueCounter{Reader: decode.Reader(c.Body())})
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		c.NoteError(c.Route.Body.exceeded())
	}
	if errors.Is(err, errTooManyValues) {
		c.NoteError(err)
	}
	if err == nil {
		err = json.Unmarshal(data, &value)
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		c.NoteError(dataone.InvalidRequest.Errorf("the JSON body has a %s where none belongs, at %q", wrong.Value, wrong.Field))
	} else if err != nil {
		c.NoteError(dataone.InvalidRequest.Errorf("the body is not valid JSON: %s", dataone.Describe(err)))
	}
	return value
}

// ReadBytes returns the request's body as it is.
func (c *Call) ReadBytes() []byte {
	c.Form = map[string][]byte{}
	data, err := io.ReadAll(c.Body())
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		c.NoteError(c.Route.Body.exceeded())
	} else if err != nil {
		c.NoteError(dataone.InvalidRequest.Errorf("the body broke off: %s", dataone.Describe(err)))
	}
	return data
}

// JSONHandler makes a handler that takes one JSON message and sends another.
func JSONHandler[C AnyCall, In, Out any](answer func(C, In) (Out, error)) func(C) error {
	return func(extended C) error {
		c := extended.base()
		in := ReadJSON[In](c)
		if c.Err != nil {
			return c.Err
		}
		out, err := answer(extended, in)
		if err != nil {
			return err
		}
		return c.ReplyJSON(out)
	}
}
