openapi: 3.1.0
info:
  title: Pet shop
  version: 1.0.0

paths:
  /pets:
    get:
      operationId: listPets
      parameters:
        - name: kind
          in: query
          explode: false
          schema:
            type: array
            items: { $ref: "#/components/schemas/Kind" }
        - name: limit
          in: query
          schema: { type: integer, minimum: 1, maximum: 100, default: 20 }
      responses:
        200:
          description: The pets, oldest entry first
          content:
            application/json:
              schema:
                type: array
                items: { $ref: "#/components/schemas/Pet" }
    post:
      operationId: addPet
      security:
        - staff: []
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/Pet" }
      responses:
        201: { $ref: "#/components/responses/Pet" }

  /pets/{id}:
    get:
      operationId: showPet
      parameters:
        - name: id
          in: path
          required: true
          schema: { type: integer, minimum: 1 }
      responses:
        200: { $ref: "#/components/responses/Pet" }
        404:
          description: There is no such pet
          content:
            application/json:
              schema:
                type: object
                required: [message]
                properties:
                  message: { type: string }

components:
  securitySchemes:
    staff: { type: http, scheme: bearer }
  responses:
    Pet:
      description: One pet
      content:
        application/json:
          schema: { $ref: "#/components/schemas/Pet" }
  schemas:
    Kind:
      type: string
      enum: [cat, dog, fish]
    Pet:
      type: object
      required: [id, name, kind]
      additionalProperties: false
      properties:
        id: { type: integer, readOnly: true }
        name: { type: string, minLength: 1, maxLength: 40 }
        kind: { $ref: "#/components/schemas/Kind" }
