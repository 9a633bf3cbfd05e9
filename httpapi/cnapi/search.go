package cnapi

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
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/cn/index"
	"github.com/cairn-federation/cairn/internal/cn/search"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/protocol/form"
	"github.com/cairn-federation/cairn/internal/solr"
	fields "github.com/cairn-federation/cairn/internal/solr/schema"
)

// searchCost is the memory that a search is reckoned to need. It also keeps down how many run at once.
const searchCost = 8 << 20

type searchRoutes struct{ *cnAPI }

func (a searchRoutes) table() []route {
	return []route{
		{API: httpapi.BothVersions, Pattern: "GET query", Name: "CNRead.listQueryEngines", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Returns: "Bytes", Handle: a.ifSearching(httpapi.ListQueryEngines[*call])},
		{API: httpapi.BothVersions, Pattern: "GET query/{engine}/{query}", Name: "CNRead.query", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: httpapi.QueryParams, Returns: "Bytes", Traits: httpapi.Nested,
			Handle: a.ifSearching(a.query)},
		{API: httpapi.BothVersions, Pattern: "POST query/{engine}", Name: "CNRead.query", Least: httpapi.Anyone,
			Body: httpapi.QueryBody, Params: httpapi.QueryParams, Returns: "Bytes", Traits: httpapi.Certifiable,
			Handle: a.ifSearching(a.query)},
		{API: httpapi.BothVersions, Pattern: "GET query/{engine}", Name: "CNRead.getQueryEngineDescription",
			Least: httpapi.Anyone, Body: httpapi.NoBody, Returns: "Bytes",
			Handle: a.ifSearching(httpapi.DescribeOr(a.query))},
		{API: httpapi.BothVersions, Pattern: "GET search/{query}", Name: "CNRead.search", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?q ?fq ?sort ?start ?rows ?consistency", Returns: "ObjectList",
			Handle: a.ifSearching(a.searchObjects)},
		{API: httpapi.BothVersions, Pattern: "POST diag/object", Name: "CNDiagnostic.echoIndexedObject",
			Least: httpapi.SignedIn, Body: httpapi.ObjectBody, Action: "try a document on the index",
			Params: "queryEngine! @sysmeta! @object!", Returns: "Bytes", Handle: a.ifSearching(a.echoIndexedObject)},
		{API: httpapi.Unversioned, Pattern: "GET /cluster/search", Name: "Cairn.searchStatus", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Returns: "JSON", Traits: httpapi.Stateless, Handle: a.searchStatus},
	}
}

// ifSearching has a member node try its other CNs.
func (a searchRoutes) ifSearching(handle func(*call) error) func(*call) error {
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
func (a searchRoutes) searchStatus(c *call) error {
	status := a.Search.Status()
	if c.caller.Role != fsm.Administrator || a.read(c, func(*fsm.View) error { return nil }) != nil {
		status.Counts = nil
	}
	return c.ReplyJSON(status)
}

// find runs a search on an index that has every acknowledged write.
func (a searchRoutes) find(c *call, values url.Values, send func(*solr.Request, *solr.Result) error) error {
	sight, err := query(a, c, func(v *fsm.View) (index.Sight, error) { return search.SightOf(v, c.caller), nil })
	if err != nil {
		return err
	}
	q := search.Query{Parameters: values, Caller: c.caller, Sight: sight, Admit: func() error {
		return c.ReserveMemory(searchCost)
	}}
	return a.Search.Search(c.Context(), q, send)
}

func (a searchRoutes) query(c *call) error {
	began := time.Now()
	c.CheckEngine()
	return a.find(c, c.SearchParameters(), func(request *solr.Request, result *solr.Result) error {
		request.Inert = c.WantsInert()
		return c.Stream(request.ContentType(), func(out *bufio.Writer) error {
			return request.Write(out, result, time.Since(began))
		})
	})
}

func (a searchRoutes) searchObjects(c *call) error {
	c.CheckEngine()
	values := c.SearchParameters()
	if !values.Has("rows") {
		values.Set("rows", cmp.Or(values.Get("count"), "10"))
	}
	values.Set("rows", strconv.FormatInt(min(c.Number("rows", 0), api.MaxPage), 10))
	if values.Has("group") || values.Has("cursorMark") {
		c.NoteError(dataone.InvalidRequest.Errorf("an objectList has neither groups nor a cursor; use query/solr"))
	}
	return a.find(c, values, func(_ *solr.Request, result *solr.Result) error {
		list := &dataone.ObjectList{
			Slice:   dataone.Slice{Count: len(result.List), Start: result.Start, Total: result.Found},
			Objects: []dataone.ObjectInfo{},
		}
		for _, hit := range result.List {
			doc, err := result.Load(hit)
			if err != nil {
				return err
			}
			list.Objects = append(list.Objects, objectInfo(doc))
		}
		return c.Answer(list, nil)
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

func (a searchRoutes) echoIndexedObject(c *call) error {
	if err := c.ReserveMemory(4 * maxEchoed); err != nil {
		return err
	}
	c.Form = map[string][]byte{}
	var object []byte
	c.NoteError(form.Parse(c.Request.Header.Get("Content-Type"), c.Body(), c.Form, func(content io.Reader) (err error) {
		if object, err = io.ReadAll(io.LimitReader(content, maxEchoed+1)); err != nil {
			return form.Cut(err)
		}
		if len(object) > maxEchoed {
			return dataone.InsufficientResources.Errorf("this method takes an object of up to %d MiB; create a larger one, "+
				"and search for it", maxEchoed>>20)
		}
		return nil
	}))
	if engine := cmp.Or(c.Optional("queryEngine"), solr.Engine); engine != solr.Engine {
		c.NoteError(dataone.UnsupportedType.Errorf("there is no query engine %.60q; use %s", engine, solr.Engine))
	}
	m := c.SystemMetadata("")
	if _, sent := c.Form["object"]; !sent {
		c.NoteError(dataone.InvalidRequest.Errorf("the part object is missing"))
	}
	if c.Err != nil {
		return c.Err
	}
	doc, err := a.Search.Echo(c.Context(), c.LimitName, m, object)
	if err != nil {
		return err
	}
	return c.Stream(httpapi.TypeXML[0], func(out *bufio.Writer) error { return solr.Echo(out, doc) })
}
