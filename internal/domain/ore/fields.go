package ore

// relation is a predicate that the graph keeps. Its negative is its inverse.
type relation int8

const (
	documents relation = iota + 1
	wasDerivedFrom
	wasGeneratedBy
	wasInformedBy
	used
	association
	hadPlan
	// These lead to a value, not to an object.
	agent
	instanceOf
	isPartOf
	atLocation
)

func (r relation) leadsToValue() bool { return r >= agent }

var provenance = map[string]relation{
	prov + "wasDerivedFrom":       wasDerivedFrom,
	prov + "wasGeneratedBy":       wasGeneratedBy,
	prov + "wasInformedBy":        wasInformedBy,
	prov + "used":                 used,
	prov + "qualifiedAssociation": association,
	prov + "hadPlan":              hadPlan,
}

type path []relation

// fields gives the way from a member to each field's values.
var fields = []struct {
	name string
	path path
}{
	{"documents", path{documents}},
	{"isDocumentedBy", path{-documents}},
	{"isPartOf", path{isPartOf}},
	{"prov_instanceOfClass", path{instanceOf}},
	// Of data.
	{"prov_wasDerivedFrom", path{wasDerivedFrom}},
	{"prov_hasDerivations", path{-wasDerivedFrom}},
	{"prov_generatedByExecution", path{wasGeneratedBy}},
	{"prov_generatedByProgram", path{wasGeneratedBy, association, hadPlan}},
	{"prov_generatedByUser", path{wasGeneratedBy, association, agent}},
	{"prov_usedByExecution", path{-used}},
	{"prov_usedByProgram", path{-used, association, hadPlan}},
	{"prov_usedByUser", path{-used, association, agent}},
	// Of a program.
	{"prov_used", path{-hadPlan, -association, used}},
	{"prov_generated", path{-hadPlan, -association, -wasGeneratedBy}},
	{"prov_wasExecutedByExecution", path{-hadPlan, -association}},
	{"prov_wasExecutedByUser", path{-hadPlan, agent}},
	// Of an execution.
	{"prov_wasInformedBy", path{wasInformedBy}},
}
