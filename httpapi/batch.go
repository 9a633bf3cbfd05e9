package httpapi

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/text/decode"
)

// maxBatchToken is more than the longest identifier takes with every character escaped.
const maxBatchToken = 64 << 10

var (
	errBatchShape  = dataone.InvalidRequest.Errorf(`the body must be {"ids": [...]}, each identifier a string`)
	errBatchLength = dataone.InvalidRequest.Errorf("a batch has at most %d identifiers; split it", api.MaxBatch)
)

// batchReader decodes as it reads, and so stops at the first thing that is wrong.
type batchReader struct {
	*json.Decoder
	// unread bounds what the decoder takes in for one token.
	unread *io.LimitedReader
}

// ReadBatch reads a body of identifiers.
func (c *Call) ReadBatch() []string {
	c.Form = map[string][]byte{}
	unread := &io.LimitedReader{R: decode.Reader(c.Body())}
	ids, err := batchReader{json.NewDecoder(unread), unread}.readObject()
	_, tooLarge := errors.AsType[*http.MaxBytesError](err)
	switch {
	case err == nil:
		return ids
	case tooLarge:
		c.NoteError(c.Route.Body.exceeded())
	case errors.Is(err, dataone.InvalidRequest):
		c.NoteError(err)
	case unread.N == 0:
		c.NoteError(dataone.InvalidRequest.Errorf("the body has a value of more than %d KiB; "+
			"an identifier has at most 800 characters", maxBatchToken>>10))
	default:
		c.NoteError(dataone.InvalidRequest.Errorf("the body is not valid JSON: %v", err))
	}
	return nil
}

func (r batchReader) next() (json.Token, error) {
	r.unread.N = maxBatchToken
	return r.Token()
}

func (r batchReader) expect(want json.Delim) error {
	token, err := r.next()
	if err == nil && token != want {
		return errBatchShape
	}
	return err
}

func (r batchReader) readObject() (ids []string, err error) {
	for err = r.expect('{'); err == nil; {
		var token json.Token
		token, err = r.next()
		switch name, isName := token.(string); {
		case err != nil:
		case !isName && ids == nil:
			return nil, errBatchShape
		case !isName:
			return ids, r.expectEnd()
		case strings.EqualFold(name, "ids"):
			ids, err = r.readIDs()
		default:
			err = r.Decode(new(json.RawMessage))
		}
	}
	return nil, err
}

func (r batchReader) readIDs() ([]string, error) {
	ids := []string{}
	if err := r.expect('['); err != nil {
		return nil, err
	}
	for {
		token, err := r.next()
		id, isText := token.(string)
		switch {
		case err != nil || token == json.Delim(']'):
			return ids, err
		case !isText:
			return nil, errBatchShape
		case len(ids) == api.MaxBatch:
			return nil, errBatchLength
		}
		ids = append(ids, id)
	}
}

func (r batchReader) expectEnd() error {
	_, err := r.next()
	if errors.Is(err, io.EOF) {
		return nil
	}
	return cmp.Or(err, error(errBatchShape))
}

// MaxAnswerPiece is the most of a batch's answer that is sent at a time.
const MaxAnswerPiece = 8 << 20
