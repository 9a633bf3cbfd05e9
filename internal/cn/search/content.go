package search

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/index"
	"github.com/cairn-federation/cairn/internal/concurrent/budget"
	"github.com/cairn-federation/cairn/internal/domain/ore"
	"github.com/cairn-federation/cairn/internal/scimeta"
	"github.com/cairn-federation/cairn/internal/solr/schema"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// content is what an object's bytes say.
type content struct {
	// bytes is from bytesOf, or "" if they have not been read.
	bytes  string
	fields schema.Document
	// members are a resource map's, when it has just been read.
	members []ore.Member
}

// bytesOf names an object's bytes and the way that they are read. A restore may change the one,
// and an update the other.
func bytesOf(m *dataone.SystemMetadata, kind string) string {
	return kind + " " + m.Checksum.Value
}

// without returns the content of an object that is found by its system metadata alone.
func without(m *dataone.SystemMetadata, kind string, problem string) content {
	var c content
	if kind == dataone.FormatMetadata {
		c.fields = fromFields(m.Identifier, nil)
	}
	c.fields.Add(schema.IndexProblem, strings.ReplaceAll(problem, schema.GuardMark, " "))
	return c
}

// storedContent returns what a document of the index has from its object's bytes.
func storedContent(ref index.Ref) content {
	doc := ref.Document()
	from := doc.First(schema.Bytes)
	return content{bytes: from, fields: slices.DeleteFunc(doc, func(v schema.Value) bool {
		ownRelation := v.Field.Is(schema.Relation) && !strings.Contains(v.Text, schema.GuardMark)
		return !v.Field.Is(schema.Content) && !ownRelation
	})}
}

func costOf(m *dataone.SystemMetadata, kind string) int64 {
	if kind == dataone.FormatResource {
		return ore.Cost(m.Size)
	}
	return scimeta.Cost(m.Size)
}

// parse returns an error only if the bytes could not be got at. Whatever else is wrong is part of the content.
func parse(source io.ReadSeeker, m *dataone.SystemMetadata, kind string) (c content, err error) {
	defer func() {
		if cause := recover(); cause != nil { // or one document would stop every CN, at every start
			err = dataone.InvalidRequest.Errorf("the reader of this format failed on it: %.200v", cause)
		}
		if errors.Is(err, dataone.InvalidRequest) {
			c, err = without(m, kind, dataone.Describe(err)), nil
		}
		c.bytes = bytesOf(m, kind)
	}()
	if kind == dataone.FormatResource {
		c.members, err = ore.Read(source, m)
		return c, err
	}
	fields, err := scimeta.ReadFields(source, m)
	return content{fields: fromFields(m.Identifier, fields)}, err
}

// supply is a way to get at objects' bytes, and the memory for reading them.
type supply struct {
	// open is the coordinator's Open, which fetches, or its OpenLocal.
	open func(context.Context, *fsm.Object) (io.ReadSeekCloser, error)
	room *budget.Budget
}

const (
	// smallDocument is the size up to which a document never waits for a larger one to be read.
	smallDocument = 256 << 10
	smallRoom     = 24 << 20
)

// read passes an object's content to use, which may keep it in memory only during the call.
func (s *Service) read(ctx context.Context, from supply, o *fsm.Object, kind string, use func(content)) error {
	m := &o.Meta
	source, err := from.open(ctx, o)
	if err != nil {
		return err
	}
	defer func() { _ = source.Close() }()
	cost := costOf(m, kind)
	if err := from.room.Take(ctx, m.RightsHolder, cost); err != nil {
		return err
	}
	defer from.room.Give(cost)
	c, err := parse(source, m, kind)
	if err != nil {
		return err
	}
	if c.fields.First(schema.IndexProblem) != "" && !blob.Holds(ctx, s.cn.Blobs, m) { // the audit will fetch it again
		return blob.ErrMismatch
	}
	use(c)
	return nil
}

// Echo returns the document that an object would have, without any resource map's part.
func (s *Service) Echo(ctx context.Context, caller string, m *dataone.SystemMetadata, object []byte) (schema.Document, error) {
	var kind string
	s.cn.ReadLocal(func(v *fsm.View) { kind = formatType(v, m.FormatID) })
	doc := describe(m, kind, s.cn.URL)
	if kind == dataone.FormatData {
		return doc, nil
	}
	m.Size = int64(len(object))
	room, cost := s.cn.ParsingRoom(), costOf(m, kind)
	if err := room.Take(ctx, caller, cost); err != nil {
		return nil, err
	}
	defer room.Give(cost)
	c, err := parse(bytes.NewReader(object), m, kind)
	return append(doc, c.fields...), err
}
