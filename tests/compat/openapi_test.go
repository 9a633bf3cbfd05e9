package compat

import (
	"cmp"
	"encoding/json"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/testcluster"
)

func TestRoutesAreKept(t *testing.T) {
	t.Parallel()
	compareBinaries(t, surveyRoutes,
		"CN GET /cn/v2/object query nodeId",
		"CN GET /cn/v2/resolve/{id} answer 303",
		"CN schema SystemMetadata.checksum.value",
		"MN POST /mn/v2/object body multipart/form-data.sysmeta")
}

func surveyRoutes(t *testing.T, program string) surface {
	f := startFederation(t, program, 1)
	s := newSurface()
	for role, node := range map[string]*testcluster.Node{"CN": f.CNs[0], "MN": f.MNs[0]} {
		text, err := client.JSON[json.RawMessage](t.Context(), f.Client("", node), client.Request{Method: http.MethodGet, Path: "/openapi.json"})
		must(t, err)
		must(t, s.addOpenAPI(role, text))
	}
	return s
}

// The parts of OpenAPI that a program depends on.
type (
	apiDocument struct {
		Paths      extensible[extensible[operation]]
		Components struct{ Schemas map[string]schema }
	}
	operation struct {
		Parameters  []parameter
		RequestBody payload
		Responses   extensible[payload]
	}
	parameter struct {
		Name, In string
		Required bool
		Schema   schema
	}
	payload struct {
		Required bool
		Content  map[string]struct{ Schema schema }
	}
	schema struct {
		Ref          string `json:"$ref"`
		Type, Format string
		Items        *schema
		Properties   map[string]schema
		Required     []string
	}
)

// extensible is a map in which OpenAPI allows "x-" entries of any type. They are dropped.
type extensible[T any] map[string]T

func (e *extensible[T]) UnmarshalJSON(text []byte) error {
	var entries map[string]json.RawMessage
	if err := json.Unmarshal(text, &entries); err != nil {
		return err
	}
	maps.DeleteFunc(entries, func(name string, _ json.RawMessage) bool { return strings.HasPrefix(name, "x-") })
	kept, err := json.Marshal(entries)
	if err != nil {
		return err
	}
	return json.Unmarshal(kept, (*map[string]T)(e))
}

// withdrawn lists the release's routes that are gone on purpose. CHANGELOG.md names each.
var withdrawn = []string{"/cn/v2/member/standing"}

func (s surface) addOpenAPI(role string, text []byte) error {
	var doc apiDocument
	if err := json.Unmarshal(text, &doc); err != nil {
		return err
	}
	for path, operations := range doc.Paths {
		if slices.Contains(withdrawn, path) {
			continue
		}
		for method, op := range operations {
			s.addOperation(role+" "+strings.ToUpper(method)+" "+path, op)
		}
	}
	for name, described := range doc.Components.Schemas {
		name = role + " schema " + name
		s.addSchema(name, name, described)
	}
	return nil
}

func (s surface) addOperation(route string, op operation) {
	s.offers[route] = "a route"
	for _, p := range op.Parameters {
		name := route + " " + p.In + " " + p.Name
		s.addField(name, p.Schema)
		if p.Required {
			s.demands[name] = route
		}
	}
	if op.RequestBody.Required {
		s.demands[route+" body"] = route
	}
	for mediaType, content := range op.RequestBody.Content {
		name := route + " body " + mediaType
		s.offers[name+" content"] = "accepted"
		s.addSchema(name, route, content.Schema)
	}
	for status, answer := range op.Responses {
		s.addAnswer(route+" answer "+status, answer)
	}
}

func (s surface) addAnswer(name string, answer payload) {
	s.offers[name] = "a status"
	for mediaType, content := range answer.Content {
		s.offers[name+" "+mediaType+" content"] = "sent"
		s.addSchema(name+" "+mediaType, "", content.Schema) // an answer demands nothing of its reader
	}
}

// addField adds something that is there whether or not its type is described.
func (s surface) addField(name string, described schema) {
	s.offers[name] = "untyped"
	s.addSchema(name, name, described)
}

// addSchema adds a type and its parts. Its required properties are required for owner.
func (s surface) addSchema(name, owner string, described schema) {
	kind := strings.TrimSpace(cmp.Or(described.Ref, described.Type) + " " + described.Format)
	if kind != "" { // an empty schema promises nothing, so it may be filled in
		s.offers[name] = kind
	}
	if described.Items != nil {
		s.addField(name+"[]", *described.Items)
	}
	for property, part := range described.Properties {
		s.addField(name+"."+property, part)
		if slices.Contains(described.Required, property) {
			s.demands[name+"."+property] = owner
		}
	}
}

const sampleOpenAPI = `{
"paths": {"/a": {
	"get": {"parameters": [{"name": "n", "in": "query", "required": false, "schema": {"type": "string"}}],
		"responses": {"200": {"content": {"application/json": {"schema": {}}}}}},
	"post": {"requestBody": {"content": {"form": {"schema": {"type": "object", "required": ["pid"],
			"properties": {"pid": {"type": "string"}, "file": {"type": "string", "format": "binary"}}}}}},
		"responses": {"303": {"content": {"text/xml": {"schema": {"$ref": "List"}}}}}}}},
"components": {"schemas": {"List": {"type": "object", "properties": {"sizes": {"type": "array", "items": {"type": "integer"}}}}}}}`

func TestChangesToOpenAPI(t *testing.T) {
	const requiredForm = `"requestBody": {"content": {"form": {"schema": {"required": ["m"], "properties": {"m": {}}}}}}`
	read := func(t *testing.T, text string) surface {
		s := newSurface()
		must(t, s.addOpenAPI("CN", []byte(text)))
		return s
	}
	checkEdits(t, sampleOpenAPI, read, []edit{
		{"path renamed", `"/a"`, `"/b"`, "CN GET /a is gone"},
		{"method changed", `"post"`, `"put"`, "CN POST /a is gone"},
		{"parameter renamed", `"name": "n"`, `"name": "m"`, "CN GET /a query n is gone"},
		{"parameter moved", `"query"`, `"header"`, "CN GET /a query n is gone"},
		{"parameter made required", `false`, `true`, "CN GET /a query n is now required"},
		{"required parameter added", `"parameters": [`, `"parameters": [{"name": "m", "in": "query", "required": true},`, "CN GET /a query m is now required"},
		{"field renamed", `"file"`, `"object"`, "CN POST /a body form.file is gone"},
		{"field retyped", `, "format": "binary"`, ``, "CN POST /a body form.file was string binary and is now string"},
		{"field made required", `["pid"]`, `["pid", "file"]`, "CN POST /a body form.file is now required"},
		{"body made required", `"requestBody": {`, `"requestBody": {"required": true,`, "CN POST /a body is now required"},
		{"required form added", `"get": {`, `"get": {` + requiredForm + `,`, "CN GET /a body form.m is now required"},
		{"status changed", `"303"`, `"302"`, "CN POST /a answer 303 is gone"},
		{"media type changed", `"application/json"`, `"text/plain"`, "CN GET /a answer 200 application/json content is gone"},
		{"answer retyped", `"$ref": "List"`, `"$ref": "Log"`, "CN POST /a answer 303 text/xml was List and is now Log"},
		{"property renamed", `"sizes"`, `"lengths"`, "CN schema List.sizes is gone"},
		{"element retyped", `"integer"`, `"string"`, "CN schema List.sizes[] was integer and is now string"},

		{"route added", `"get": {`, `"put": {` + requiredForm + `}, "get": {`, ""},
		{"optional parameter added", `"parameters": [`, `"parameters": [{"name": "m", "in": "query"},`, ""},
		{"field made optional", `["pid"]`, `[]`, ""},
		{"property added", `"sizes":`, `"total": {"type": "integer"}, "sizes":`, ""},
		{"answer described", `"schema": {}`, `"schema": {"type": "object", "required": ["m"], "properties": {"m": {}}}`, ""},
		{"extensions added", `"get": {`, `"x-owner": "us", "get": {"x-roles": ["admin"],`, ""},
	})
}
