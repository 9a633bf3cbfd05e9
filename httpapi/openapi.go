package httpapi

import (
	"cmp"
	"maps"
	"net/http"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
)

// The parts of OpenAPI 3.0 that the routes need.
type (
	apiDocument struct {
		OpenAPI    string                          `json:"openapi"`
		Info       map[string]string               `json:"info"`
		Paths      map[string]map[string]operation `json:"paths"`
		Security   []map[string][]string           `json:"security"`
		Components struct {
			Schemas         map[string]*schema           `json:"schemas"`
			SecuritySchemes map[string]map[string]string `json:"securitySchemes"`
		} `json:"components"`
	}
	operation struct {
		ID         string             `json:"operationId"`
		Summary    string             `json:"summary"`
		Tags       []string           `json:"tags"`
		Parameters []parameter        `json:"parameters,omitempty"`
		Body       *payload           `json:"requestBody,omitempty"`
		Responses  map[string]payload `json:"responses"`
		// The rest of the route's row. The limit is in bytes, or -1 for none.
		API       APIVersion `json:"x-api-version"`
		LeastRole Role       `json:"x-least-role"`
		BodyLimit int64      `json:"x-body-limit"`
	}
	parameter struct {
		Name     string  `json:"name"`
		In       string  `json:"in"`
		Required bool    `json:"required"`
		Schema   *schema `json:"schema"`
	}
	payload struct {
		Description string                        `json:"description"`
		Headers     map[string]map[string]*schema `json:"headers,omitempty"`
		Content     map[string]map[string]*schema `json:"content,omitempty"`
	}
	schema struct {
		Ref        string             `json:"$ref,omitempty"`
		Type       string             `json:"type,omitempty"`
		Format     string             `json:"format,omitempty"`
		Items      *schema            `json:"items,omitempty"`
		Properties map[string]*schema `json:"properties,omitempty"`
		Required   []string           `json:"required,omitempty"`
	}
)

var (
	documents = []dataone.Document{
		&dataone.Checksum{}, &dataone.ChecksumAlgorithmList{}, &dataone.Error{}, &dataone.Identifier{}, &dataone.Log{},
		&dataone.Node{},
		&dataone.NodeList{}, &dataone.NodeReference{}, &dataone.ObjectFormat{}, &dataone.ObjectFormatList{},
		&dataone.ObjectList{},
		&dataone.ObjectLocationList{}, &dataone.OptionList{}, &dataone.Subject{}, &dataone.SubjectInfo{},
		&dataone.SystemMetadata{},
	}
	pathParameter = regexp.MustCompile(`\{(\w+)\}`)
	textSchema    = &schema{Type: "string"}
	bytesSchema   = &schema{Type: "string", Format: "binary"}
)

func (s *server) openAPI() apiDocument {
	doc := apiDocument{OpenAPI: "3.0.3", Paths: map[string]map[string]operation{},
		Security: []map[string][]string{{}, {"token": {}}},
		Info: map[string]string{"title": "Cairn " + strings.ToUpper(s.base[1:]), "version": s.Version,
			"description": "The DataONE API and Cairn's own routes. The schemas describe version 2's JSON forms; " +
				"the XML forms follow DataONE's XML schemas."}}
	doc.Components.Schemas = map[string]*schema{}
	doc.Components.SecuritySchemes = map[string]map[string]string{
		"token": {"type": "http", "scheme": "bearer", "bearerFormat": "JWT"},
	}
	for _, d := range documents {
		t := reflect.TypeOf(d).Elem()
		doc.Components.Schemas[t.Name()] = schemaOf(t)
	}
	uses := map[string]int{}
	for _, b := range s.routes {
		if b.Handle == nil {
			continue
		}
		op := describeRoute(b)
		if b.API == V1 {
			op.ID = "v1." + op.ID
		}
		uses[op.ID]++
		if uses[op.ID] > 1 { // the form that a client uses
			op.ID += strconv.Itoa(uses[op.ID])
		}
		path := b.path
		if strings.Count(path, "{") == 1 { // OpenAPI takes paths that differ only in this name for one
			path = pathParameter.ReplaceAllString(path, "{id}")
		}
		for _, match := range pathParameter.FindAllStringSubmatch(path, -1) {
			op.Parameters = append(op.Parameters, parameter{match[1], "path", true, textSchema})
		}
		if doc.Paths[path] == nil {
			doc.Paths[path] = map[string]operation{}
		}
		doc.Paths[path][strings.ToLower(b.Method)] = op
	}
	return doc
}

func describeRoute(b *BoundRoute) operation {
	tag, _, _ := strings.Cut(b.Name, ".")
	op := operation{ID: b.Name, Summary: b.Name, Tags: []string{tag}, API: b.API, LeastRole: b.Least, BodyLimit: b.Body.bytes}
	form := &schema{Type: "object", Properties: map[string]*schema{}}
	for param := range strings.FieldsSeq(b.Params) {
		name, required := strings.CutSuffix(strings.TrimLeft(param, "?^@=~"), "!")
		switch param[0] {
		case '?':
			op.Parameters = append(op.Parameters, parameter{name, "query", required, textSchema})
			continue
		case '^':
			op.Parameters = append(op.Parameters, parameter{name, "header", required, textSchema})
			continue
		case '~':
			op.Body = new(content("The bytes", bytesSchema, name))
			continue
		case '=':
			op.Body = new(content(name, new(schema), "application/json"))
			continue
		case '@':
			form.Properties[name] = bytesSchema
		default:
			form.Properties[name] = textSchema
		}
		op.Body = new(content("The parameters", form, "multipart/form-data"))
		if required {
			form.Required = append(form.Required, name)
		}
	}
	status, success := strconv.Itoa(cmp.Or(b.Status, http.StatusOK)), payload{Description: "Success"}
	switch b.Returns {
	case "":
	case "Bytes":
		success = content("The bytes", bytesSchema, "*/*")
	case "Text", "HTML":
		success = content(b.Returns, textSchema, "text/*")
	case "JSON":
		success = content("JSON", new(schema), "application/json")
	default:
		success = documentContent(b.Returns, b.Returns)
	}
	success.Headers = map[string]map[string]*schema{}
	for name := range strings.FieldsSeq(b.Headers) {
		success.Headers[name] = map[string]*schema{"schema": textSchema}
	}
	if b.Has(Redirecting) {
		status = "303"
	}
	failure := strings.TrimSpace("An exception. " + strings.Join(slices.Sorted(maps.Keys(detailCodes[b.Name])), ", "))
	op.Responses = map[string]payload{status: success, "default": documentContent(failure, "Error")}
	return op
}

func content(description string, s *schema, mediaTypes ...string) payload {
	p := payload{Description: description, Content: map[string]map[string]*schema{}}
	for _, mediaType := range mediaTypes {
		p.Content[mediaType] = map[string]*schema{"schema": s}
	}
	return p
}

func documentContent(description, name string) payload {
	return content(description, &schema{Ref: "#/components/schemas/" + name}, "text/xml", "application/json")
}

func schemaOf(t reflect.Type) *schema {
	switch kind := t.Kind(); {
	case t == reflect.TypeFor[dataone.Time]():
		return &schema{Type: "string", Format: "date-time"}
	case kind == reflect.Pointer:
		return schemaOf(t.Elem())
	case kind == reflect.Slice:
		return &schema{Type: "array", Items: schemaOf(t.Elem())}
	case kind == reflect.String:
		return textSchema
	case kind == reflect.Bool:
		return &schema{Type: "boolean"}
	case kind != reflect.Struct:
		return &schema{Type: "integer"}
	}
	s := &schema{Type: "object", Properties: map[string]*schema{}}
	for _, f := range reflect.VisibleFields(t) {
		if name, _, _ := strings.Cut(f.Tag.Get("json"), ","); name != "" {
			s.Properties[name] = schemaOf(f.Type)
		}
	}
	return s
}
