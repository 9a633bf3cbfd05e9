package httpapi

import (
	"bufio"
	"cmp"
	"io"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/index"
	"github.com/cairn-federation/cairn/internal/cn/search"
	"github.com/cairn-federation/cairn/internal/protocol/form"
	"github.com/cairn-federation/cairn/internal/solr"
	fields "github.com/cairn-federation/cairn/internal/solr/schema"
)

// searchCost is the memory that a search is reckoned to need. It also keeps down how many run at once.
const searchCost = 8 << 20

func (a *cnAPI) searchRoutes() []route {
	return []route{
		{api: both, pattern: "GET query", name: "CNRead.listQueryEngines", least: anyone, body: noBody,
			returns: "Bytes", handle: a.ifSearching(listQueryEngines)},
		{api: both, pattern: "GET query/{engine}/{query}", name: "CNRead.query", least: anyone, body: noBody,
			params: queryParams, returns: "Bytes", traits: nested, handle: a.ifSearching(a.query)},
		{api: both, pattern: "POST query/{engine}", name: "CNRead.query", least: anyone, body: queryBody,
			params: queryParams, returns: "Bytes", traits: certifiable, handle: a.ifSearching(a.query)},
		{api: both, pattern: "GET query/{engine}", name: "CNRead.getQueryEngineDescription", least: anyone, body: noBody,
			returns: "Bytes", handle: a.ifSearching(describeOr(a.query))},
		{api: both, pattern: "GET search/{query}", name: "CNRead.search", least: anyone, body: noBody,
			params: "?q ?fq ?sort ?start ?rows ?consistency", returns: "ObjectList", handle: a.ifSearching(a.searchObjects)},
		{api: both, pattern: "POST diag/object", name: "CNDiagnostic.echoIndexedObject", least: signedIn, body: objectBody,
			action: "try a document on the index", params: "queryEngine! @sysmeta! @object!", returns: "Bytes", handle: a.ifSearching(a.echoIndexedObject)},
		{api: unversioned, pattern: "GET /cluster/search", name: "Cairn.searchStatus", least: anyone, body: noBody,
			returns: "JSON", traits: stateless, handle: a.searchStatus},
	}
}

// ifSearching has a member node try its other CNs.
func (a *cnAPI) ifSearching(handle func(*call) error) func(*call) error {
	if a.Search != nil {
		return handle
	}
	return func(c *call) error {
		const why = "this CN was started with --no-search; ask another"
		if c.caller.Via != "" {
			return dataone.Unavailable(why)
		}
		return dataone.NotImplemented.Errorf(why)
	}
}

// searchStatus keeps the counts, which take in private objects, for administrators.
func (a *cnAPI) searchStatus(c *call) error {
	status := a.Search.Status()
	if c.caller.Role != fsm.Administrator || a.read(c, func(*fsm.View) error { return nil }) != nil {
		status.Counts = nil
	}
	return replyJSON(c, status)
}

// find runs a search on an index that has every acknowledged write.
func (a *cnAPI) find(c *call, values url.Values, send func(*solr.Request, *solr.Result) error) error {
	sight, err := query(a, c, func(v *fsm.View) (index.Sight, error) { return search.SightOf(v, c.caller), nil })
	if err != nil {
		return err
	}
	q := search.Query{Parameters: values, Caller: c.caller, Sight: sight, Admit: func() error { return c.spend(searchCost) }}
	return a.Search.Search(c.ctx(), q, send)
}

func (a *cnAPI) query(c *call) error {
	began := time.Now()
	c.checkEngine()
	return a.find(c, c.searchParameters(), func(request *solr.Request, result *solr.Result) error {
		request.Inert = c.wantsInert()
		return c.stream(request.ContentType(), func(out *bufio.Writer) error { return request.Write(out, result, time.Since(began)) })
	})
}

func (a *cnAPI) searchObjects(c *call) error {
	c.checkEngine()
	values := c.searchParameters()
	if !values.Has("rows") {
		values.Set("rows", cmp.Or(values.Get("count"), "10"))
	}
	values.Set("rows", strconv.FormatInt(min(c.number("rows", 0), fsm.MaxPage), 10))
	if values.Has("group") || values.Has("cursorMark") {
		c.note(dataone.InvalidRequest.Errorf("an objectList has neither groups nor a cursor; use query/solr"))
	}
	return a.find(c, values, func(_ *solr.Request, result *solr.Result) error {
		list := &dataone.ObjectList{Slice: dataone.Slice{Count: len(result.List), Start: result.Start, Total: result.Found}, Objects: []dataone.ObjectInfo{}}
		for _, hit := range result.List {
			doc, err := result.Load(hit)
			if err != nil {
				return err
			}
			list.Objects = append(list.Objects, objectInfo(doc))
		}
		return c.answer(list, nil)
	})
}

// objectInfo copies its texts, which would otherwise keep the whole document in memory.
func objectInfo(doc fields.Document) dataone.ObjectInfo {
	text := func(f *fields.Field) string { return strings.Clone(doc.First(f)) }
	number := func(f *fields.Field) int64 {
		n, _ := f.Type.Number(doc.First(f), time.Time{}) // the index wrote it
		return n
	}
	return dataone.ObjectInfo{Identifier: text(fields.ID), FormatID: text(fields.FormatID), Size: number(fields.Size),
		Checksum:                dataone.Checksum{Algorithm: text(fields.ChecksumAlgorithm), Value: text(fields.Checksum)},
		DateSysMetadataModified: dataone.Time(number(fields.DateModified))}
}

// maxEchoed is the largest object that echoIndexedObject takes, since it is held in memory.
const maxEchoed = 8 << 20

func (a *cnAPI) echoIndexedObject(c *call) error {
	if err := c.spend(4 * maxEchoed); err != nil {
		return err
	}
	c.form = map[string][]byte{}
	var object []byte
	c.note(form.Parse(c.r.Header.Get("Content-Type"), c.body(), c.form, func(content io.Reader) (err error) {
		if object, err = io.ReadAll(io.LimitReader(content, maxEchoed+1)); err != nil {
			return form.Cut(err)
		}
		if len(object) > maxEchoed {
			return dataone.InsufficientResources.Errorf("this method takes an object of up to %d MiB; create a larger one, and search for it", maxEchoed>>20)
		}
		return nil
	}))
	if engine := cmp.Or(c.optional("queryEngine"), solr.Engine); engine != solr.Engine {
		c.note(dataone.UnsupportedType.Errorf("there is no query engine %.60q; use %s", engine, solr.Engine))
	}
	m := c.systemMetadata("")
	if _, sent := c.form["object"]; !sent {
		c.note(dataone.InvalidRequest.Errorf("the part object is missing"))
	}
	if c.err != nil {
		return c.err
	}
	doc, err := a.Search.Echo(c.ctx(), c.limited, m, object)
	if err != nil {
		return err
	}
	return c.stream(typeXML[0], func(out *bufio.Writer) error { return solr.Echo(out, doc) })
}
